"""The buffers that kernels take: `array('i')` for signals and state, and `bytearray` for a device's bytes."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    ptr32 = array[int]
else:
    ptr32 = array  # for annotations only; in a kernel's signature viper gives these names its own meaning
ptr8 = bytearray


def ints(count: int) -> ptr32:
    """A buffer of `count` zeros."""
    return array("i", bytearray(4 * count))
