"""What the Lasso's kernel is written in: arithmetic on eight floats at once, bare pointers, and records.

Its rows are a few hundred values long. A loop that the compiler vectorizes by itself spends as long on
overlap checks and leftovers as on such a row, and is slow to compile. So rows are padded to whole lanes, and
loops take them a lane at a time. LLVM splits a lane to fit any processor.

Each function's body says what it does in numpy, and runs when numba is switched off. The decorator gives its
compiled form, in which a row is a pointer and has no length.
"""

import functools
import hashlib
import inspect
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, cast

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from arcs_sim.arrays import Floats
from arcs_sim.compiled import Function, kernel

LANE = 8
Lane: TypeAlias = Floats
Row: TypeAlias = Floats


def routine(function: Function) -> Function:
    """Compile a part of a kernel. It may reorder no sum, so its bits are the same inlined or not."""
    options = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": False,
    }
    return cast(Function, numba.njit(**options)(function))


def lane_kernel(function: Function) -> Function:
    """Compile a kernel under a name that changes with this file, which numba's cache would not look at."""
    function.__qualname__ += "_" + hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]
    return kernel(function)


class _LaneType(types.Type):  # type: ignore[misc]
    pass


_LANE, _ROW = _LaneType("Lane"), types.CPointer(types.float64)
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANE), ir.IntType(32)
extending.register_model(_LaneType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _compiled(result: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Register `emit(builder, *arguments)` as a function's compiled form."""

    def register(function: Function) -> Function:
        extending.type_callable(function)(lambda _: functools.wraps(function)(lambda *arguments: result))
        extending.lower_builtin(function, types.VarArg(types.Any))(_lowering(emit))
        return function

    return register


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `emit` so that a float stands for a lane of its copies, and an array for its first cell."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def converted(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if kind != types.float64:
                return value
            first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
            return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANE)(None))

        # This stops LLVM from unrolling the loops around, which takes four times as long to compile.
        builder.function.attributes.add("optsize")
        result = emit(builder, *map(converted, signature.args, values))
        return context.get_dummy_value() if signature.return_type == types.none else result

    return lower


def _address(builder: Any, row: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(row, [place]), _VECTOR.as_pointer())


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *lanes: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(lanes))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANE}f64"), lanes
        )

    return emit


def _select(builder: Any, left: Any, right: Any, above: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), above, otherwise)


def _folded(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, lane: Any) -> Any:
        for half in (4, 2, 1):
            partners = ir.VectorType(_INDEX, LANE)([place ^ half for place in range(LANE)])
            lane = combine(builder, lane, builder.shuffle_vector(lane, lane, partners))
        return builder.extract_element(lane, _INDEX(0))

    return emit


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _operation, _emit = getattr(operator, _name), _lowering(getattr(ir.IRBuilder, _instruction))
    extending.type_callable(_operation)(lambda _: lambda a, b: _LANE if _LANE in (a, b) else None)
    for _kinds in ((_LaneType, _LaneType), (_LaneType, types.Float), (types.Float, _LaneType)):
        extending.lower_builtin(_operation, *_kinds)(_emit)


@_compiled(_ROW, lambda builder, cells, place: builder.gep(cells, [place]))
def after(cells: Row, place: int) -> Row:
    """Return the cells of a row, or of a C-contiguous array, from `place` on."""
    return cells.reshape(-1)[place:]


@_compiled(
    types.int64,
    lambda builder, count: builder.and_(builder.add(count, count.type(LANE - 1)), count.type(-LANE)),
)
def padded(count: int) -> int:
    """Round up to whole lanes."""
    return -(-count // LANE) * LANE


@_compiled(_LANE, lambda builder, row, place: builder.load(_address(builder, row, place), align=8))
def load(row: Row, place: int) -> Lane:
    """Return the lane that starts at `place`."""
    return row[np.arange(place, place + LANE)]


@_compiled(
    types.none, lambda builder, row, place, lane: builder.store(lane, _address(builder, row, place), align=8)
)
def store(row: Row, place: int, lane: Lane | float) -> None:
    """Overwrite the lane that starts at `place`."""
    row[np.arange(place, place + LANE)] = lane


@_compiled(_LANE, lambda builder, lane: lane)
def copies(value: float) -> Lane:
    """Return a lane of one value."""
    return np.full(LANE, value)


@_compiled(_LANE, _llvm("fmuladd"))
def multiply_add(left: Lane | float, right: Lane, addend: Lane | float) -> Lane:
    """Return left·right + addend, in one instruction where the processor has it."""
    return left * right + addend


@_compiled(_LANE, _llvm("sqrt"))
def root(lane: Lane) -> Lane:
    """Return the square roots."""
    return np.sqrt(lane)


@_compiled(_LANE, _select)
def if_above(left: Lane | float, right: Lane | float, above: Lane | float, otherwise: Lane | float) -> Lane:
    """Return `above` where left > right, and `otherwise` elsewhere."""
    return np.where(left > right, above, otherwise)


@_compiled(types.float64, _folded(ir.IRBuilder.fadd))
def total(lane: Lane) -> float:
    """Return the sum."""
    return float(lane.sum())


@_compiled(types.float64, _folded(lambda builder, one, other: _select(builder, one, other, other, one)))
def least(lane: Lane) -> float:
    """Return the minimum."""
    return float(lane.min())


class _Layout(types.Record):  # type: ignore[misc]
    """numba's record, with a dtype that numpy accepts though some fields are pointers."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))


extending.register_model(_Layout)(extending.models.RecordModel)


class Record:
    """Named integers, floats and rows. Compiled, one lives on the stack of the function that makes it."""

    def __init_subclass__(cls) -> None:
        kinds = {int: types.int64, float: types.float64, bool: types.boolean, Row: _ROW}
        fields = [
            (name, {"type": kinds[kind], "offset": 8 * place})
            for place, (name, kind) in enumerate(inspect.get_annotations(cls).items())
        ]
        layout = _Layout(fields, 8 * len(fields), aligned=True)

        def make(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            cells = cgutils.alloca_once(builder, ir.ArrayType(ir.DoubleType(), len(fields)))
            return builder.bitcast(cells, context.get_value_type(layout))

        extending.type_callable(cls)(lambda _: lambda: layout)
        extending.lower_builtin(cls)(make)
