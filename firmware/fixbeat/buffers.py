"""The buffers that kernels take: `array('i')` for signals and state, and `bytearray` for a device's bytes."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr32 = array[int]
    ptr8 = Any  # `bytes` or `bytearray`; only the latter may be written
else:
    ptr32 = array  # for annotations only; in a kernel's signature viper gives these names its own meaning
    ptr8 = bytearray


def ints(count: int) -> ptr32:
    """A buffer of `count` zeros."""
    return array("i", bytearray(4 * count))
