"""The stops of a parameter's slider."""

import math

from epiloom.models.model import Parameter

_FEWEST_STOPS = 100
_REACH = 3  # times its value, for a parameter without a range


def stops(parameter: Parameter) -> list[float]:
    """Round numbers over its range, and always its own value, so that it can be put back."""
    value = float(parameter.value)
    low, high = parameter.range or sorted((0.0, _REACH * value or 1.0))
    width = high - low
    if not 1e-300 < width < math.inf:
        return sorted({low, high, value})
    power = math.floor(math.log10(width / _FEWEST_STOPS))
    counts = range(math.ceil(low / 10.0**power), math.floor(high / 10.0**power) + 1)
    rounded = (float(f"{count}e{power}") for count in counts)
    return sorted({low, high, value, *(stop for stop in rounded if low < stop < high)})
