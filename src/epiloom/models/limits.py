"""How large a model may be. Each limit is far above what people write by hand."""

FILE_BYTES = 1_000_000
FORMULA_CHARACTERS = 10_000
NESTING = 50  # brackets and operators inside one another, in one formula
EXPANDED_DEPTH = 150  # the same, once every formula's name is replaced by its text
EXPANDED_TERMS = 100_000
COMPARTMENTS = 500
DEFINITIONS = 5_000  # compartments, parameters, formulas, flows and outputs together
NAME_CHARACTERS = 100
