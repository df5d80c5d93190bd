"""The options that spread a model over places and groups."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer


@dataclass(frozen=True)
class LayoutOptions:
    places: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="place, population, and any value that differs."),
    ] = None
    links: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[LAYER=]FILE",
            help="from, to, rate or travellers, delay; or a matrix. Can be repeated.",
        ),
    ] = None
    groups: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="group, population, and any value that differs."),
    ] = None
    contacts: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A matrix of daily contacts. Several add up."),
    ] = None

    def sources(self) -> dict[str, Any]:
        """The keyword arguments of every function that takes places and groups."""
        return {name: given or None for name, given in vars(self).items()}
