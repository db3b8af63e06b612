"""Bit sets of 64-bit words, for compiled code."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from qmkmip.core.jit import intrinsic, subroutine
from qmkmip.core.types import Bits


@subroutine
def has(words: Bits, item: int) -> bool:
    """Say whether a bit set holds an item."""
    return (words[item >> 6] >> np.uint64(item & 63)) & np.uint64(1) != 0


@intrinsic
def count_ones(typing: Any, word: Any) -> Any:
    """Return the number of set bits."""
    return types.int64(types.uint64), lambda _, builder, call, values: builder.ctpop(values[0])


@intrinsic
def lowest_one(typing: Any, word: Any) -> Any:
    """Return the position of the lowest set bit."""

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.uint64), lower
