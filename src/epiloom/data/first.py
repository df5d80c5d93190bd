"""Ordinary long and wide CSV files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epiloom.data.observations import Observations
from epiloom.data.place import Place
from epiloom.data.series import Revisions, Series
from epiloom.files import input_file

_ROLES = {"case": "cases", "confirmed": "cases", "death": "deaths", "recover": "recoveries",
          "admission": "admissions", "active": "active", "icu": "icu"}  # fmt: skip


def first_reader(source: Any) -> Observations:
    found: dict[str, dict[str, Series]] = {}
    people: dict[str, float] = {}
    for one in source if isinstance(source, list | tuple) else [source]:
        framed = isinstance(one, pd.DataFrame)
        frame = one.copy() if framed else pd.read_csv(input_file(one), comment="#", dtype=str)
        if "Lat" in frame and "date" not in frame:
            wide = frame.iloc[:, 4:].astype(float).groupby(frame.iloc[:, 1].rename("place")).sum()
            name = Path(one).stem.split("_")[-2]
            frame = wide.reset_index().melt("place", var_name="date", value_name=name)
        for column in {"date", "as_of"} & set(frame):
            dates = pd.to_datetime(frame[column], format="mixed").to_numpy()
            frame[column] = dates.astype("datetime64[D]").astype(np.int64)
        frame["place"] = next((frame[c] for c in ("place", "region", "location") if c in frame), "")
        frame["target"] = frame.get("target", "")
        frame = frame.sort_values([c for c in ("date", "as_of") if c in frame])
        for (place, target), rows in frame.groupby(["place", "target"], sort=False):
            for column in rows:
                values = pd.to_numeric(rows[column], errors="coerce").to_numpy(float)
                if column == "population":
                    people[place] = values[-1]
                if column in ("date", "as_of", "location", "place", "population"):
                    continue
                known = np.isfinite(values)
                if not known.any():
                    continue
                days, values, name = rows["date"].to_numpy()[known], values[known], target or column
                log = Revisions(days, rows["as_of"].to_numpy(), values) if "as_of" in rows else None
                days, values = log.newest() if log else (days, values)
                role: Any = next((r for w, r in _ROLES.items() if w in name.lower()), None)
                rising = (np.diff(values) >= 0).mean() > 0.97 and not log
                kind: Any = "level" if role in ("active", "icu") else "total" if rising else "new"
                period = int(np.median(np.diff(days)))
                series = Series(name, place, kind, role, days, values, True, period, log)
                found.setdefault(place, {})[name] = series
    places = (Place(name, each, population=people.get(name)) for name, each in found.items())
    return Observations("the data", tuple(places))
