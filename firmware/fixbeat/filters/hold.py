"""What stands in for the clean-up filters when they are off: later stages still need 16 bits and no holes."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import ECG_LIMIT_UV, MISSING

_HELD_UV = const(0)


@micropython.viper
def hold(source: ptr32, target: ptr32, gap: ptr32, count: int, state: ptr32):
    """Copy any input, saturated; a missing sample repeats the last good one."""
    missing = int(MISSING)
    limit = int(ECG_LIMIT_UV)
    held = state[_HELD_UV]
    for i in range(count):
        if source[i] == missing:
            gap[i] = 1
        else:
            gap[i] = 0
            held = source[i]
            if held > limit:
                held = limit
            elif held < 0 - limit:
                held = 0 - limit
        target[i] = held
    state[_HELD_UV] = held


class Hold(Stage):
    def __init__(self, source: ptr32) -> None:
        self.source = source
        self.output = ints(len(source))
        self.gap = ints(len(source))
        self.state = ints(1)
        super().__init__("held", {"gap": self.gap, "held": self.output})

    def process(self, count: int) -> None:
        hold(self.source, self.output, self.gap, count, self.state)
