"""What Numba needs in order to work on raw pointers and records, with no runtime behind it."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import intrinsic, register_jitable, register_model

from epiloom.engine import job

Job = Any  # a record with the fields of `epiloom.engine.job.Job`
Pointer = Any  # to float64 or int64, indexed without any check

OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
compiled = register_jitable(**OPTIONS)


class _Record(types.Record):
    """A record that may hold pointers, for which NumPy has no dtype."""

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"V{self.size}")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return "Job", (self.size,)


register_model(_Record)(RecordModel)


def record_type(structure: type[ctypes.Structure], integer_arrays: Sequence[str]) -> Any:
    """Numba's view of a structure. Its pointers are to float64, but for those named."""
    scalars = {ctypes.c_int64: types.int64, ctypes.c_double: types.float64}
    fields = []
    for name, kind, *_ in structure._fields_:
        pointer = types.CPointer(types.int64 if name in integer_arrays else types.float64)
        offset = getattr(structure, name).offset
        fields.append((name, {"type": scalars.get(kind, pointer), "offset": offset}))
    return _Record(fields, ctypes.sizeof(structure), aligned=True)


JOB = record_type(job.Job, job.INTEGER_ARRAYS)


@intrinsic
def at(context: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` elements further on."""
    return pointer(pointer, types.int64), lambda _, builder, __, a: builder.gep(a[0], [a[1]])


@intrinsic
def bits(context: Any, value: Any) -> Any:
    """A float's bits. For magnitudes they sort as the values do, with NaN above infinity.

    A maximum of integers vectorises, and never loses a NaN.
    """
    signature = types.int64(types.float64)
    return signature, lambda _, builder, __, a: builder.bitcast(a[0], ir.IntType(64))


@intrinsic
def from_bits(context: Any, value: Any) -> Any:
    signature = types.float64(types.int64)
    return signature, lambda _, builder, __, a: builder.bitcast(a[0], ir.DoubleType())


@intrinsic
def larger(context: Any, one: Any, other: Any) -> Any:
    """`max` of two numbers, not NaN. Storing `max` itself becomes a masked store, which is slow."""

    def generate(_: Any, builder: Any, __: Any, pair: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        maxnum = builder.module.declare_intrinsic("llvm.maxnum", [ir.DoubleType()], kind)
        return builder.call(maxnum, pair, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def prefetch(context: Any, pointer: Any) -> Any:
    """Start to fetch a cache line that is to be written. Any address will do: it never faults."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [given[0].type, word, word, word])
        fetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(fetch, [given[0], word(1), word(3), word(1)])  # to write, keep near, data

    return types.void(pointer), generate


@intrinsic
def call(context: Any, address: Any, arguments: Any) -> Any:
    """Call a compiled function of a model with a tuple of arguments; see `codegen`."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> None:
        values = [builder.extract_value(given[1], n) for n in range(len(arguments))]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(given[0], function.as_pointer()), values)

    return types.void(types.int64, arguments), generate


@compiled
def copy(source: Pointer, target: Pointer, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@compiled
def fill(target: Pointer, count: int, value: float) -> None:
    for i in range(count):
        target[i] = value
