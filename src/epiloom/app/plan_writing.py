"""A plan's keys as the text of a plan file."""

import datetime as dt
import json
import re
from collections.abc import Mapping
from typing import Any

from epiloom.app.calls import given, number_text


def plan_text(plan: Mapping[str, Any]) -> str:
    """Keys without a value are left out."""
    keys = given(plan)
    lines = [_pair(key, value) for key, value in keys.items() if not isinstance(value, Mapping)]
    for name, table in keys.items():
        if isinstance(table, Mapping):
            lines += ["", f"[{name}]", *(_pair(*entry) for entry in table.items())]
    return "\n".join(lines) + "\n"


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*entry) for entry in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, str | bool):  # TOML writes these as JSON does, but forbids a bare DEL
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return number_text(value)
