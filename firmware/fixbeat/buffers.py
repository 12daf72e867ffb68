"""The buffers that kernels take: `array('i')` for signals and state, and `bytearray` for a device's bytes."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    ptr32 = array[int]
    ptr16 = array[int]
    ptr8 = Any  # `bytes` or `bytearray`; only the latter may be written
else:
    ptr32 = array  # for annotations only; in a kernel's signature viper gives these names its own meaning
    ptr16 = array
    ptr8 = bytearray

SHORT_ZERO = const(1 << 15)  # viper reads 16 bits as unsigned, so a signed value is stored with this added


def ints(count: int) -> ptr32:
    """A buffer of `count` zeros."""
    return array("i", bytearray(4 * count))


def shorts(count: int) -> ptr16:
    """A buffer of `count` signed 16-bit zeros, each stored as SHORT_ZERO."""
    return array("H", [SHORT_ZERO] * count)


@micropython.viper
def fill(stream: ptr32, start: int, end: int, value: int):
    for i in range(start, end):
        stream[i] = value


@micropython.viper
def next_change(stream: ptr32, i: int, end: int, known: int) -> int:
    """The first place from `i` on that holds anything but `known`; or `end`. Rules sleep until then."""
    while i < end and stream[i] == known:
        i += 1
    return i
