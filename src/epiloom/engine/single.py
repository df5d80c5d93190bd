"""A short way through for one parameter set, which is solved sooner than a batch is laid out."""

import math
from collections.abc import Callable, Mapping

from epiloom.engine.batch import Batch
from epiloom.engine.changes import BySet
from epiloom.engine.job import Task
from epiloom.engine.solution import Solution
from epiloom.engine.workspace import Workspace
from epiloom.models.expand import starting_formulas
from epiloom.models.model import Model
from epiloom.models.syntax import names_in

_SOLVE = int(Task.SOLVE)


def plain_parameters(model: Model) -> dict[str, int]:
    """The rows of the parameters that no starting value depends on."""
    in_starts = names_in(*starting_formulas(model).values())
    return {name: row for row, name in enumerate(model.defaults) if name not in in_starts}


class SingleSet:
    """A batch of one, kept ready at the model's defaults. It serves one thread at a time."""

    def __init__(self, batch: Batch, space: Workspace, kernel: Callable[..., int]) -> None:
        self._batch, self._space, self._kernel = batch, space, kernel
        self._rows = plain_parameters(batch.model)
        self._inputs = batch.fields["inputs"].reshape(-1)
        self._defaults, self._default_status = self._inputs.copy(), int(batch.status[0])

    def solve(self, values: Mapping[str, BySet]) -> Solution | None:
        """None for anything out of the ordinary, which is left to the way that batches take."""
        batch, inputs = self._batch, self._inputs
        inputs[:] = self._defaults
        for name, value in values.items():
            if not (name in self._rows and isinstance(value, float) and math.isfinite(value)):
                return None
            inputs[self._rows[name]] = value
        if self._default_status or self._kernel(self._space.address, _SOLVE, 0, 1):
            return None
        if batch.status[0]:
            batch.status[0] = 0
            return None
        outputs = batch.fields["outputs"].copy()
        batch.blank_undefined(outputs)
        return Solution(
            batch.model,
            batch.layout,
            batch.names,
            outputs,
            batch.fields["inputs"].copy(),
            batch.status.copy(),
            batch.failed_at.copy(),
        )
