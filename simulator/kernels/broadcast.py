"""Reading `(rows|1, lanes|1)` grids in loops that vectorise.

An index such as `grid[row, lane * step]` stops a loop from vectorising. So a kernel works in tiles of at most `TILE`
numbers, and asks for each input as a contiguous run: the grid's own memory where possible, else a filled scratch row.
A tile is a bare pointer. Index it from 0 to `count − 1`, write only to those from `target` and `scratch`, and do not
return one from the function that asked for it, on whose stack it may live.

`tile` reads along one row, which suits sums over rows, as in `risk._worth`. `flat_tile` runs on across the ends of
rows, so that an element-wise kernel vectorises even on one lane, as in `affine._affine_exp`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from simulator.arrays import Floats, grid
from simulator.kernels.compile import inline
from simulator.kernels.intrinsics import unpacked

Result = TypeVar("Result")

TILE = 256

_POINTER = types.CPointer(types.float64)
_I8 = types.int64

# glibc hands freed memory back to the system unless it has seen a larger block freed, and faulting a day's results in
# again can cost more than computing them. Freeing this untouched block, just under its 32 MiB cap, makes it keep them.
np.empty(31 * 2**20, np.uint8)


@inline
def shape_of(grids: tuple[Floats, ...]) -> tuple[int, int]:
    """Return the shape to which the grids broadcast. For use in kernels."""
    rows = lanes = 1
    for values in grids:
        height, width = values.shape
        if (height != rows and height != 1 and rows != 1) or (width != lanes and width != 1 and lanes != 1):
            raise ValueError("the grids do not broadcast")
        rows = rows if height == 1 else height
        lanes = lanes if width == 1 else width
    return rows, lanes


@inline
def blank(grids: tuple[Floats, ...]) -> Floats:
    """Allocate a result of the shape to which the grids broadcast. For use in kernels, where that is quicker."""
    return np.empty(shape_of(grids))


def elementwise(loop: Callable[..., Result], grids: tuple[Floats, ...], *numbers: float) -> Result:
    """Call a kernel that allocates its results with `blank`, converting its arguments to grids if need be."""
    try:
        return loop(*grids, *numbers)
    except (TypeError, ValueError):
        # Scalars, strided views and integers are rare, so they are converted only after the kernel refuses them.
        return loop(*map(grid, grids), *numbers)


def _is_grid(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (types.float64, 2, "C")


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, ...]:
    array = context.make_array(kind)(context, builder, value)
    return array.data, *unpacked(builder, array.shape)


def _allocate(context: Any, builder: Any, *_: Any) -> Any:
    with builder.goto_entry_block():  # once, however often a loop passes here
        row = builder.alloca(context.get_value_type(types.float64), size=TILE)
    row.align = 64
    return row


@intrinsic
def scratch(typing: Any) -> Any:
    """Room for one tile of intermediate results, on the stack. Each place that calls this has its own."""
    return _POINTER(), _allocate


@intrinsic
def target(typing: Any, array: Any, start: Any) -> Any:
    """The elements of a writable array from the flat position `start`, which in a grid is row·lanes + lane."""
    if not (array.mutable and array.layout == "C" and array.dtype == types.float64):
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.gep(_unpack(context, builder, array, values[0])[0], [values[1]])

    return _POINTER(array, _I8), generate


@intrinsic
def tile(typing: Any, source: Any, row: Any, start: Any, count: Any) -> Any:
    """`count` lanes of one row of a grid, from the lane `start`."""
    if not _is_grid(source):
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data, height, width = _unpack(context, builder, source, values[0])
        arguments = (data, _allocate(context, builder), height, width, *values[1:])
        return context.compile_internal(builder, _read_row, _POINTER(_POINTER, _POINTER, *[_I8] * 5), arguments)

    return _POINTER(source, _I8, _I8, _I8), generate


@intrinsic
def flat_tile(typing: Any, source: Any, like: Any, start: Any, count: Any) -> Any:
    """`count` elements of a grid broadcast to the shape of `like`, from the flat position `start`."""
    if not (_is_grid(source) and _is_grid(like)):
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data, height, width = _unpack(context, builder, source, values[0])
        _, rows, lanes = _unpack(context, builder, like, values[1])
        arguments = (data, _allocate(context, builder), height, width, rows, lanes, *values[2:])
        return context.compile_internal(builder, _read_flat, _POINTER(_POINTER, _POINTER, *[_I8] * 6), arguments)

    return _POINTER(source, like, _I8, _I8), generate


@intrinsic
def _advance(typing: Any, pointer: Any, count: Any) -> Any:
    return _POINTER(_POINTER, _I8), lambda context, builder, _, values: builder.gep(values[0], [values[1]])


def _read_row(data: Any, spare: Any, height: int, width: int, row: int, start: int, count: int) -> Any:
    first = 0 if height == 1 else row * width
    if width != 1:
        return _advance(data, first + start)
    if count == 1:
        return _advance(data, first)
    value = data[first]
    for i in range(count):
        spare[i] = value
    return spare


def _read_flat(data: Any, spare: Any, height: int, width: int, rows: int, lanes: int, start: int, count: int) -> Any:
    if height == rows and width == lanes:
        return _advance(data, start)
    row = 0 if height * width == 1 or rows == 1 else start // lanes
    lane = start - row * lanes
    if width != 1 and lane + count <= lanes:
        return _advance(data, lane)
    done = 0
    while done < count:
        run = count if height * width == 1 else min(lanes - lane, count - done)
        if width == 1:
            value = data[row]
            for i in range(run):
                spare[done + i] = value
        else:
            for i in range(run):
                spare[done + i] = data[lane + i]
        done, row, lane = done + run, row + 1, 0
    return spare


@inline
def cell(values: Floats, row: int, lane: int) -> float:
    return values[min(row, values.shape[0] - 1), min(lane, values.shape[1] - 1)]
