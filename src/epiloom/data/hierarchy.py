"""Turns sites into places: provinces add up to their country, and totals are told from parts."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epiloom.data import vocabulary as v
from epiloom.data.place import Place
from epiloom.data.series import Series
from epiloom.data.sites import Path, Site, Sites
from epiloom.data.sums import added
from epiloom.data.table import Remarks
from epiloom.errors import listing

Own = Mapping[Path, tuple[dict[str, Series], float | None]]  # a site's series and population

OWN_ROW = " (own row)"


def place_of(site: Site, sites: Sites, own: Own) -> Place:
    series, population = own.get(site.path, ({}, None))
    return Place(
        site.name,
        series,
        code=next(iter(site.codes), None),
        aliases=tuple(dict.fromkeys([*site.codes, *site.other_names])),
        population=population,
        within=sites.every[site.path[:-1]].name if len(site.path) > 1 else None,
    )


def summed(whole: Place, parts: Sequence[Place]) -> Place:
    people = [part.population for part in parts if part.population is not None]
    return replace(
        whole,
        series=added((part.series for part in parts), whole.name),
        population=sum(people) if len(people) == len(parts) else whole.population,
        summed=len(parts),
    )


def uppermost(places: Sequence[Place], within: str | None = None) -> list[Place]:
    """The places with values that together make up `within`, or everything, each counted once."""
    children: dict[str | None, list[Place]] = defaultdict(list)
    for place in places:
        children[place.within].append(place)

    def below(name: str | None, depth: int) -> list[Place]:
        parts = (part for part in children[name] if not part.is_total and depth < 20)
        return [
            one
            for part in parts
            for one in ([part] if part.series else below(part.name, depth + 1))
        ]

    return below(within, 0)


def arranged(
    sites: Sites, own: Own, remarks: Remarks, *, rows_are_parts: bool = False
) -> list[Place]:
    """Every place. A wider one without series is added up only when it is asked for."""
    places = {path: place_of(site, sites, own) for path, site in sites.every.items()}
    children: dict[Path, list[Path]] = defaultdict(list)
    for path in places:
        children[path[:-1]].append(path)

    def parts_of(path: Path) -> list[Place]:
        return [
            one
            for child in children.get(path, ())
            for one in ([places[child]] if places[child].series else parts_of(child))
        ]

    wider = sorted((path for path in children if path), key=len, reverse=True)
    shares = {path: _share(places[path], parts_of(path)) for path in wider if path in own}
    has_totals = 2 * sum(0.8 <= share <= 1.25 for share in shares.values()) > len(shares)
    countries = sum(site.is_country for site in sites.every.values())
    rests = {}
    for path in wider:
        site, place, parts = sites.every[path], places[path], parts_of(path)
        if path in own:
            share = shares[path]
            is_rest = share < 0.8 or (site.is_country and share > 1.25 and not has_totals)
            if rows_are_parts or (is_rest and not site.is_total):
                rests[path] = _renamed(place, place.name + OWN_ROW)
                places[path] = summed(replace(place, population=None), [rests[path], *parts])
        elif site.is_country and countries > 1 and parts:
            places[path] = summed(place, parts)
    if not rows_are_parts:
        _note_sums(
            [place.name for place in places.values() if place.summed],
            [places[path].name for path in rests],
            remarks,
        )
    every = [one for path, place in places.items() for one in (place, rests.get(path)) if one]
    return every if rows_are_parts else with_total_marked(every, remarks)


def _renamed(place: Place, name: str) -> Place:
    series = {key: replace(one, place=name) for key, one in place.series.items()}
    return Place(name, series, population=place.population, within=place.name)


def _note_sums(sums: list[str], with_rest: list[str], remarks: Remarks) -> None:
    if sums:
        remarks.notes.append(f"These places are the sums of their parts: {listing(sums, 8)}.")
    if with_rest:
        remarks.notes.append(
            f"The file's own rows for {listing(with_rest, 8)} were taken as one more part, not as "
            f'a total. They are listed like "{with_rest[0]}{OWN_ROW}".'
        )


def _counts(place: Place) -> Series | None:
    return next((one for one in place.series.values() if one.additive and one.values.any()), None)


def _beside(whole: Series, parts: Sequence[Place]) -> np.ndarray:
    """The sum of the parts on each day of `whole`."""
    total = np.zeros(len(whole.days))
    for part in parts:
        if (series := part.find(whole.measure or whole.name)) is not None:
            at = whole.days.searchsorted(series.days).clip(max=len(whole.days) - 1)
            shared = whole.days[at] == series.days
            total[at[shared]] += series.values[shared]
    return total


def _share(whole: Place, parts: Sequence[Place]) -> float:
    """The size of `whole` over that of its parts together."""
    if (series := _counts(whole)) is None:
        return 0.0
    return float(series.values.sum() / max(_beside(series, parts).sum(), 1e-9))


def with_total_marked(places: list[Place], remarks: Remarks) -> list[Place]:
    """A total is known by its name, or by equalling the sum of all the others day by day."""
    tops = uppermost(places)
    if len(tops) == 1 and tops[0].within is None and len(places) > 1:
        total: Place | None = tops[0]
    else:
        total = next(
            (place for place in tops if v.EVERYONE.equal(place.name)), None
        ) or _equal_to_the_rest(tops)
    if total is None or len(places) == 1:
        return places
    remarks.notes.append(f"{total.name} is the total of the other places.")
    return [replace(place, is_total=True) if place is total else place for place in places]


def _equal_to_the_rest(tops: list[Place]) -> Place | None:
    model = next(filter(None, map(_counts, tops)), None)
    if model is None or len(tops) < 3:
        return None
    every = [(place, place.find(model.measure or model.name)) for place in tops]
    sized = [(series.values.sum(), at, series) for at, (_, series) in enumerate(every) if series]
    size, at, series = max(sized)
    if 4.5 * size < sum(one[0] for one in sized) and len(series.days) == max(
        len(one[2].days) for one in sized
    ):
        return None
    rest = _beside(series, tops[:at] + tops[at + 1 :])

    def misfit(levels: int) -> float:
        apart = np.abs(rest / levels - series.values).sum()
        return float(apart / max(np.abs(series.values).sum(), 1e-9))

    ample = len(series.days) >= 10 and len(tops) > 4
    allowed = 0.5 if v.TOTAL.within(tops[at].name) else 0.05 if ample else 0.005
    # With states and also their regions, the others hold everyone twice.
    layered = ample and len(tops) > 8 and min(misfit(2), misfit(3)) <= 0.01
    return tops[at] if layered or misfit(1) <= allowed else None
