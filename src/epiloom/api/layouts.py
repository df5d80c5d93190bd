"""`places=`, `links=`, `groups=` and `contacts=`, checked against a model and laid out for it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypedDict

from epiloom.engine.layout import ONE_POPULATION, Layout
from epiloom.models.model import Model

#: A file, a data frame, a dictionary of columns, or an array.
Tabular = Any


class LayoutSources(TypedDict, total=False):
    places: Tabular
    links: Tabular  # also a list of them, "NAME=FILE", or a dictionary of layers
    groups: Tabular
    contacts: Tabular  # also a list of them, which add up


@dataclass(eq=False, slots=True)
class LaidOut:
    model: Model  # with the contact matrix's radius as the default of `contacts`
    layout: Layout = ONE_POPULATION
    warnings: tuple[str, ...] = ()


def lay_out(
    model: Model,
    places: Tabular = None,
    links: Tabular = None,
    groups: Tabular = None,
    contacts: Tabular = None,
) -> LaidOut:
    """Read the tables, and refuse those that the model has no use for."""
    if places is None and links is None and groups is None and contacts is None:
        return LaidOut(model)
    from epiloom.api.layout_tables import read_layout

    layout, radius, notes = read_layout(model, places, links, groups, contacts)
    return LaidOut(_with_contacts(model, radius), layout, tuple(notes))


@lru_cache(maxsize=64)
def _with_contacts(model: Model, radius: float | None) -> Model:
    if radius is None or "contacts" not in model.defaults:
        return model
    parameters = (replace(p, value=radius) if p.name == "contacts" else p for p in model.parameters)
    return replace(model, parameters=tuple(parameters))
