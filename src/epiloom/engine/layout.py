"""Where people live: places, groups within them, links between places, contacts between groups."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiloom.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Links:
    """One entry for each link. Links between the same two places add up."""

    origin: Ints  # positions in `Layout.places`
    destination: Ints
    rate: Floats  # a day, per person at the origin
    delay: Floats  # days
    layer: Ints  # positions in `layers`
    layers: tuple[str, ...] = ("",)

    @cached_property
    def order(self) -> Ints:
        """Sorts the links by origin, so that the kernels seldom add to one place twice in a row."""
        return np.lexsort((self.destination, self.origin))


@dataclass(frozen=True, eq=False)
class Layout:
    """A unit is one group in one place. No places means one place, and no groups one group."""

    places: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    #: Parameters and starting values that differ, each (places, groups); NaN where not given.
    values: Mapping[str, Floats] = field(default_factory=dict)
    links: Links | None = None
    contacts: Floats | None = None  # (groups, groups), divided by its spectral radius
    coordinates: Floats | None = None  # (places, 2): latitude and longitude

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.places) or 1, len(self.groups) or 1

    @cached_property
    def units(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def axes(self) -> tuple[int, ...]:
        """The lengths of the place and group axes of a result, each only where it applies."""
        return tuple(len(names) for names in (self.places, self.groups) if names)


ONE_POPULATION = Layout()
