"""Baseline removal: a second-order Butterworth high-pass at 0.44 Hz, made of shifts and adds."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import ECG_LIMIT_UV, INPUT_LIMIT_UV, MISSING

_PREVIOUS_UV = const(0)  # the last input, or MISSING
_LEVEL_Q8 = const(1)  # the output, before rounding
_AREA_Q4 = const(2)  # the running sum of the output

_LEVEL_LIMIT_Q8 = const(1 << 26)  # 262 mV: a larger step is forgotten beyond this, and so settles sooner
_AREA_LIMIT_Q4 = const(1 << 29)


@micropython.viper
def _remove_baseline(source: ptr32, target: ptr32, gap: ptr32, count: int, state: ptr32):
    """level += change of the input - level/64 - (sum of all levels)/8192. Any input; output in µV, saturated.

    Only changes of the input enter, so an offset costs no headroom, and both the start and the end of a gap are
    seamless. The largest value is 2**29 + 2**27. Rounding is to nearest; what rings on stays below 0.5 µV.
    """
    missing = int(MISSING)
    input_limit = int(INPUT_LIMIT_UV)
    limit = int(ECG_LIMIT_UV)
    previous = state[_PREVIOUS_UV]
    level = state[_LEVEL_Q8]
    area = state[_AREA_Q4]
    for i in range(count):
        sample = source[i]
        level -= ((level + 32) >> 6) + ((area + 256) >> 9)
        if sample == missing:
            gap[i] = 1
        else:
            gap[i] = 0
            if sample > input_limit:
                sample = input_limit
            elif sample < 0 - input_limit:
                sample = 0 - input_limit
            if previous != missing:
                level += (sample - previous) << 8
        previous = sample

        result = (level + 128) >> 8
        if result > limit:
            result = limit
            level = level if level < _LEVEL_LIMIT_Q8 else _LEVEL_LIMIT_Q8
        elif result < 0 - limit:
            result = 0 - limit
            level = level if level > -_LEVEL_LIMIT_Q8 else -_LEVEL_LIMIT_Q8
        target[i] = result

        area += (level + 8) >> 4
        if area > _AREA_LIMIT_Q4:
            area = _AREA_LIMIT_Q4
        elif area < -_AREA_LIMIT_Q4:
            area = -_AREA_LIMIT_Q4
    state[_PREVIOUS_UV] = previous
    state[_LEVEL_Q8] = level
    state[_AREA_Q4] = area


class Baseline(Stage):
    """The first stage. `gap` is 1 where the input is missing."""

    def __init__(self, source: ptr32) -> None:
        self._source = source
        self.output = ints(len(source))
        self._gap = ints(len(source))
        self._state = ints(3)
        self._state[_PREVIOUS_UV] = MISSING
        super().__init__("baseline", {"gap": self._gap, "baseline": self.output})

    def process(self, count: int) -> None:
        _remove_baseline(self._source, self.output, self._gap, count, self._state)
