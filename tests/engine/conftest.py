import json

import pytest

from epiloom import load_model


@pytest.fixture(scope="session")
def model_of():
    """Builds a model from dictionaries. Flows are named f0, f1 and so on."""

    def build(compartments, flows, **sections):
        sections |= {"compartments": compartments}
        sections |= {"flows": {f"f{n}": flow for n, flow in enumerate(flows)}}
        lines = []
        for section, entries in sections.items():
            lines += [f"[{section}]", *(f'"{k}" = {json.dumps(v)}' for k, v in entries.items())]
        return load_model("\n".join(lines) + "\n")

    return build
