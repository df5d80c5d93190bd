"""A Page as one HTML file that needs no network."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2

from epiloom.cache import cached
from epiloom.reporting.charts import specification
from epiloom.reporting.numbers import cell
from epiloom.reporting.page import Figure, Page, Table

MOST_TABLE_ROWS = 300
_FIGURE = re.compile(r"[-+−<>]?[\d.,∞]*\d(e[-+]\d+)?%?( (to|or|\().*)?|–|∞")
_SHORT = 26  # characters; a column of shorter cells does not wrap


@dataclass(frozen=True)
class _Column:
    name: str
    cells: list[str]
    style: str


def render(page: Page, made_by: str | None = None) -> str:
    """`made_by` is the command line to show at the foot."""
    return _template().render(
        page=page,
        made_by=made_by,
        most_rows=MOST_TABLE_ROWS,
        library=_chart_library() if page.figures else "",
        version=version("epiloom"),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epiloom.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=cell, chart=_chart, columns=_columns, kind=lambda block: type(block).__name__
    )
    return environment.get_template("page.html")


def _columns(table: Table) -> list[_Column]:
    """Figures line up on the right, whether they come as numbers or were rounded to text."""
    columns = []
    for name, values in table.frame.head(MOST_TABLE_ROWS).items():
        cells = [cell(value) for value in values]
        figures = sum(_FIGURE.fullmatch(text) is not None for text in cells)
        if 2 * figures > len(cells) and max(map(len, cells)) <= 2 * _SHORT:
            style = "number"
        else:
            style = "short" if max(map(len, cells), default=0) <= _SHORT else "long"
        columns.append(_Column(str(name), cells, style))
    return columns


def _chart(figure: Figure) -> dict[str, Any]:
    """The title leaves the chart for the page, where a long one wraps on a narrow screen."""
    spec = specification(figure.chart, width="container")
    title = spec.pop("title") if isinstance(spec.get("title"), str) else ""
    return {"title": title, "spec": spec}


@cache
def _chart_library() -> str:
    def bundle() -> bytes:
        import vl_convert

        return vl_convert.javascript_bundle().replace("</script", r"<\/script").encode()

    return cached("charts", [version("vl-convert-python")], bundle).decode()
