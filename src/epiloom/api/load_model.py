"""`epiloom.load_model`."""

from epiloom.files import PathLike
from epiloom.models.load import find_model
from epiloom.models.model import Model


def load_model(model: Model | PathLike) -> Model:
    """Read and check a model: a catalogue name, the path of a model file, or a file's text."""
    return find_model(model)
