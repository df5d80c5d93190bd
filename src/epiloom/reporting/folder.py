"""A result as the files of a folder."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from epiloom.errors import InputError, suggest
from epiloom.files import PathLike
from epiloom.reporting.charts import image
from epiloom.reporting.html import render
from epiloom.reporting.pages import page_of
from epiloom.reporting.spreadsheets import csv_text
from epiloom.reporting.storage import store

if TYPE_CHECKING:
    from epiloom.results import Result

CHART_FORMS = ("png", "svg", "pdf")


def result_files(
    result: Result, charts: str | None = None, made_by: str | None = None
) -> dict[str, bytes]:
    if charts is not None and charts not in CHART_FORMS:
        raise InputError(f'Charts cannot be saved as "{charts}". {suggest(charts, CHART_FORMS)}')
    page = page_of(result)
    texts = {name: csv_text(table) for name, table in result._tables().items()}
    texts["summary.json"] = json.dumps(result.summary(), indent=2, allow_nan=False) + "\n"
    texts["report.html"] = render(page, made_by)
    # A path in another encoding than the locale's reaches us with lone surrogates in it.
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    if charts:
        for position, figure in enumerate(page.figures, start=1):
            files[f"{position:02}-{figure.name}.{charts}"] = image(figure.chart, charts)
    return files | result._attachments()


def save_result(
    result: Result, folder: PathLike, charts: str | None = None, made_by: str | None = None
) -> Path:
    store(Path(folder), result.command, result_files(result, charts, made_by))
    return Path(folder) / "report.html"
