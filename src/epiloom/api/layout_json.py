"""A Layout as plain JSON values, for saved results."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from epiloom.arrays import Floats, Ints
from epiloom.engine.layout import ONE_POPULATION, Layout, Links
from epiloom.errors import InputError
from epiloom.models.model import Model
from epiloom.results import plain


def layout_json(layout: Layout) -> dict[str, Any]:
    links = layout.links
    return plain(
        {
            "places": layout.places,
            "groups": layout.groups,
            "values": dict(layout.values),
            "links": None if links is None else asdict(links),
            "contacts": layout.contacts,
            "coordinates": layout.coordinates,
        }
    )


def layout_from_json(
    model: Model, saved: Mapping[str, Any], source: str
) -> tuple[Layout, float | None]:
    """The layout, and the radius of its contacts. Compiled code trusts every shape and index."""
    try:
        radius = saved["radius"]
        return _layout(model, saved), None if radius is None else float(radius)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            f"{source}: its places, links or groups are damaged. Make the result again."
        ) from None


def _layout(model: Model, saved: Mapping[str, Any]) -> Layout:
    places, groups = tuple(map(str, saved["places"])), tuple(map(str, saved["groups"]))
    if not places and not groups:
        return ONE_POPULATION
    shape = Layout(places, groups).shape
    values = {model.settable[n].name: _table(v, shape) for n, v in saved["values"].items()}
    contacts, coordinates = saved["contacts"], saved["coordinates"]
    return Layout(
        places,
        groups,
        values,
        None if saved["links"] is None else _links(saved["links"], len(places)),
        None if contacts is None else _amounts(contacts, (len(groups), len(groups))),
        None if coordinates is None else _table(coordinates, (len(places), 2)),
    )


def _links(saved: Mapping[str, Any], places: int) -> Links:
    shape, layers = (len(saved["rate"]),), tuple(map(str, saved["layers"]))

    def positions(key: str, count: int) -> Ints:
        return _amounts(saved[key], shape, below=count).astype(np.int64)

    return Links(
        positions("origin", places),
        positions("destination", places),
        _amounts(saved["rate"], shape),
        _amounts(saved["delay"], shape),
        positions("layer", len(layers)),
        layers,
    )


def _table(numbers: Any, shape: tuple[int, ...]) -> Floats:
    return np.array(numbers, dtype=float).reshape(shape)


def _amounts(numbers: Any, shape: tuple[int, ...], below: float = np.inf) -> Floats:
    table = _table(numbers, shape)
    if not ((table >= 0) & (table < below)).all():
        raise ValueError("out of range")
    return table
