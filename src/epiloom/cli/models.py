"""`epiloom models`."""

import json
from typing import Annotated

import typer


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Check and print this model's file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Describe the models as JSON.")] = False,
) -> None:
    """List the catalogue of models, or print one to edit.

    \b
    Example:
      epiloom models seir > my-model.toml
    """
    from epiloom.models.load import catalogue_names, find_model

    chosen = {entry: find_model(entry) for entry in ([name] if name else catalogue_names())}
    if as_json:
        described = {
            entry: {
                "name": model.name,
                "about": model.about,
                "compartments": model.compartment_names,
                "parameters": model.defaults,
                "flows": [flow.name for flow in model.flows],
                "outputs": [output.name for output in model.outputs],
            }
            for entry, model in chosen.items()
        }
        print(json.dumps({"models": described}, indent=2))
    elif name:
        print(chosen[name].text, end="")
    else:
        width = max(map(len, chosen))
        for entry, model in chosen.items():
            print(f"{entry:{width}}  {model.about}")
