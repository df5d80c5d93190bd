"""A Page as one HTML file that needs no network."""

from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2

from epiloom.cache import cached
from epiloom.reporting.charts import specification
from epiloom.reporting.numbers import cell
from epiloom.reporting.page import Figure, Page

MOST_TABLE_ROWS = 300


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
    environment.filters.update(cell=cell, chart=_chart, kind=lambda block: type(block).__name__)
    return environment.get_template("page.html")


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
