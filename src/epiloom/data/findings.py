"""The faults and quirks of a series. They are listed, never repaired."""

from epiloom.data.series import Finding, Series


def findings_of(series: Series, last_day: int | None = None) -> list[Finding]:
    return []
