"""The page of `epiloom read`, and the section on the data that every other page shows."""

from collections.abc import Sequence

from epiloom.data.observations import Observations
from epiloom.data.series import Series
from epiloom.reporting.page import Bullets, Section


def data_section(
    data: Observations, used: Sequence[Series], treated: Sequence[str] = ()
) -> Section:
    """How the file was read, the findings in the `used` series, and how a method `treated` them."""
    found = [finding.message for _, finding in data.findings(used)]
    return Section("The data", [Bullets([*data.comments, *data.notes, *found, *treated])])
