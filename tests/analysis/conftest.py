from pathlib import Path

import pytest

import epiloom

EXAMPLES = Path(__file__).parents[2] / "examples" / "models"


@pytest.fixture
def example():
    """Loads a model of examples/models by name."""
    return lambda name: epiloom.load_model(EXAMPLES / f"{name}.toml")


@pytest.fixture
def written():
    """Builds a model from its flows. Each of `mortal` also dies at the rate mu."""

    def build(infected, starts, parameters, *flows, mortal=""):
        flows += tuple(f"{name} -> : mu * {name}" for name in mortal.split())
        lines = [
            'name = "written"',
            f"infected = {infected.split()}" if infected else "",
            "[compartments]",
            *(f"{name} = {value!r}" for name, value in starts.items()),
            "[parameters]",
            *(f"{name} = {value!r}" for name, value in parameters.items()),
            "[flows]",
            *(f'flow{at} = "{flow}"' for at, flow in enumerate(flows)),
        ]
        return epiloom.load_model("\n".join(lines))

    return build
