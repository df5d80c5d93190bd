"""The sets of compartments that people move between. Hosts and vectors are two populations."""

from collections.abc import Collection, Iterable
from functools import lru_cache

from epiloom.models.model import Model

Population = tuple[str, ...]


@lru_cache(maxsize=64)
def populations_of(model: Model) -> tuple[Population, ...]:
    transfers = [(f.source, f.target) for f in model.flows if f.source and f.target]
    return connected(model.compartment_names, transfers)


def connected(
    names: Collection[str], pairs: Iterable[tuple[str, str]]
) -> tuple[tuple[str, ...], ...]:
    """The groups that `pairs` join the names into, each in the names' order."""
    group = {name: {name} for name in names}
    for first, second in pairs:
        if group[first] is not group[second]:
            joined = group[first] | group[second]
            group |= dict.fromkeys(joined, joined)
    return tuple(dict.fromkeys(tuple(n for n in names if n in group[name]) for name in names))
