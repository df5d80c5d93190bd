import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiloom.models.evaluate import evaluate
from epiloom.models.parse import FormulaError, parse
from epiloom.models.syntax import Name, Number, apply

VALUES = {"a": 2.0, "b": 3.0, "lambda": 5.0, "β": 7.0, "E": 11.0, "t": 4.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2", 8),
        ("a - b - 1", -2),
        ("12 / a / b", 2),
        ("-a^2", -4),
        ("a^b^2", 512),
        ("a ** -1", 0.5),
        ("1_000 * 1e-3 + .5", 1.5),
        ("lambda * β − E", 24),
        ("min(b, 9, a) + max(a, b)", 5),
        ("if(t >= 4, a, b) + (a == b)", 2),
        ("mod(-1, 7) + floor(2.7)", 8),
        ("ln(exp(a)) + cos(pi)", 1),
        (" - ".join(["a"] * 300), -596),
    ],
)
def test_formulas_follow_the_usual_rules_of_arithmetic(text, expected):
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(expected)


def test_a_delay_is_how_far_the_argument_lies_before_t():
    assert parse("E(t - a)", VALUES) == apply("delay", Name("E"), Name("a"))
    assert parse("E(t - a - 1)", VALUES).arguments[1] == apply("+", Name("a"), Number(1))
    assert parse("E(t)", VALUES) == Name("E")


@pytest.mark.parametrize(
    ("text", "problem", "underlined"),
    [
        ("a + lamda", "unknown name", "lamda"),
        ("2 a", "operator is missing", "a"),
        ("a * (b + 1", "never closed", "("),
        ("a(b + 1)", "not a function", "a"),
        ("exp(a, b)", "takes 1", "exp"),
        ("a < b < 4", "chained", "<"),
        ("a.__class__", "cannot stand", "."),
        ("1e999", "too large", "1e999"),
        ("(" * 60 + "a" + ")" * 60, "nests", "("),
    ],
)
def test_a_fault_is_named_and_underlined(text, problem, underlined):
    with pytest.raises(FormulaError, match=problem) as caught:
        parse(text, VALUES)
    assert text[caught.value.start : caught.value.end] == underlined


python_formulas = st.recursive(
    st.sampled_from(["a", "b", "1.5", "t"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", " * -"]), inner).map("".join)
        | inner.map("({})".format)
        | inner.map("sin({})".format)
        | inner.map("({})**2".format)
    ),
    max_leaves=12,
)


@given(python_formulas)
def test_formulas_mean_what_python_means_by_them(text):
    expected = eval(text, {"sin": math.sin}, VALUES)
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@given(st.text() | st.lists(st.sampled_from([*"ab t()+-*/^,<=.1e_", "min", "if"])).map("".join))
def test_any_text_is_a_formula_or_a_fault_within_it(text):
    try:
        tree = parse(text, VALUES)
    except FormulaError as fault:
        assert 0 <= fault.start <= fault.end <= len(text) + 1
    else:
        assert isinstance(float(evaluate(tree, VALUES)), float)
