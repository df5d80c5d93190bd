"""A prior as a model file writes it, such as `lognormal(-1.2, 0.5)`."""

import math
import re

from epiloom.errors import suggest
from epiloom.models.model import Prior
from epiloom.models.parse import FormulaError

#: Each law's arguments. `lognormal` takes the mean and deviation of the logarithm.
LAWS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
    "exponential": ("rate",),
}
_POSITIVE = {"sd", "sdlog", "shape", "rate", "a", "b"}


def parse_prior(text: str) -> Prior:
    def fault(problem: str, mend: str) -> FormulaError:
        return FormulaError(problem, 0, len(text), mend)

    match = re.fullmatch(r"(\w+) *\((.*)\)", text.strip())
    if match is None:
        raise fault("this is not a prior", 'Write it like "normal(0.2, 0.05)".')
    law = match[1].lower()
    if law not in LAWS:
        raise fault(f'unknown prior "{match[1]}"', suggest(law, LAWS))
    usage = f"Write {law}({', '.join(LAWS[law])})."
    try:
        given = dict(zip(LAWS[law], map(float, match[2].split(",")), strict=True))
    except ValueError:
        raise fault(f"{law} takes {len(LAWS[law])} number(s)", usage) from None
    for name, value in given.items():
        positive = name in _POSITIVE or law == "loguniform"
        if not math.isfinite(value) or (positive and value <= 0):
            raise fault(f"{name} must be {'above 0' if positive else 'finite'}", usage)
    if "low" in given and given["low"] >= given["high"]:
        raise fault("low must be below high", usage)
    return Prior(law, tuple(given.values()))
