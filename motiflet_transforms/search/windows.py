"""A vector that slides along an array one element at a time.

Reloading it at each step is the plain way, but with AVX-512 every such load straddles two cache
lines, and that halves the speed of the scan. There, the lanes are dealt round the registers like
cards. A slide then only renames the registers, but for one, which shifts by a lane.
"""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from .vectors import LANE_INDEX, address, shuffle

_REGISTER_BITS = 512


def _order(context: Any, vector: Any) -> list[int]:
    """Which element each lane of a window holds. Three float64 windows would not fit registers."""
    _triple, _cpu, features = context.codegen().magic_tuple()
    deals = "+avx512f" in features and vector.dtype.bitwidth == 32
    registers = vector.lanes * vector.dtype.bitwidth // _REGISTER_BITS if deals else 1
    return [i for register in range(registers) for i in range(register, vector.lanes, registers)]


@intrinsic
def to_window(typing: Any, vector: Any) -> Any:
    """Put the lanes in the order that `slide` needs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], _order(context, vector))

    return vector(vector), generate


@intrinsic
def from_window(typing: Any, window: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = _order(context, window)
        return shuffle(builder, values[0], [order.index(i) for i in range(window.lanes)])

    return window(window), generate


@intrinsic
def slide(typing: Any, array: Any, index: Any, window: Any) -> Any:
    """The window that starts at `array[index]`, given the one that starts just before it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order, kind = _order(context, window), context.get_value_type(window)
        pointer = address(context, builder, signature, values)
        if order == sorted(order):
            return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)
        entering = builder.load(builder.gep(pointer, [LANE_INDEX(window.lanes - 1)]))
        spare = builder.insert_element(ir.Constant(kind, None), entering, LANE_INDEX(0))
        source = [*order, window.lanes]
        return shuffle(builder, values[2], [source.index(i + 1) for i in order], spare)

    return window(array, index, window), generate
