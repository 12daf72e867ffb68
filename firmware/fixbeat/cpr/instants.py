"""Compression instants from marks, a switch, a sensor or the ECG itself, and their rate.

An instant travels as 1 + its age, at the sample where it becomes known.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

SHORTEST_SAMPLES = const(50)  # 300 a minute: an instant that follows sooner is an echo of the last
PAUSE_SAMPLES = const(300)  # 50 a minute: a longer interval is a pause
_MINUTE_Q4 = const(60 * 250 * 16)
_LONG_AGO_SAMPLES = const(1023)

_LEFT = const(0)  # samples until the last instant came long ago
_AGE = const(1)  # of that instant, when it came
_MEAN_Q4 = const(2)  # of the intervals, or 0
_RATE = const(3)


@micropython.viper
def _pace(state: ptr32, instants: ptr32, rate: ptr32, count: int):
    """Erase echoes from `instants`, and give the rate per minute, rounded; each interval moves the mean by a quarter.

    The rate is 0 before the second instant of a series, and from 1.2 s after its last.
    """
    left = state[_LEFT]
    for i in range(count):
        if left > 0:
            left -= 1
        waited = _LONG_AGO_SAMPLES - left
        if waited >= PAUSE_SAMPLES:
            state[_MEAN_Q4] = 0
            state[_RATE] = 0
        if instants[i]:
            age = instants[i] - 1
            interval = waited - age + state[_AGE]
            if interval < SHORTEST_SAMPLES:
                instants[i] = 0
            else:
                if waited < PAUSE_SAMPLES:
                    mean = state[_MEAN_Q4]
                    mean = mean + (((interval << 4) - mean) >> 2) if mean else interval << 4
                    state[_MEAN_Q4] = mean
                    state[_RATE] = (_MINUTE_Q4 + (mean >> 1)) // mean
                left = _LONG_AGO_SAMPLES
                state[_AGE] = age
        rate[i] = state[_RATE]
    state[_LEFT] = left


class Instants(Stage):
    def __init__(self, source: ptr32, kind: str) -> None:
        self._find: Callable[..., None]
        self._finder: object
        if kind == "ecg":
            from fixbeat.cpr import finder

            self._find, self._finder = finder.find, finder.Finder()
        elif kind == "channel":
            from fixbeat.cpr import sensor

            self._find, self._finder = sensor.detect, sensor.Sensor()
        elif kind in ("marks", "switch"):
            from fixbeat.cpr import switch

            self._find, self._finder = switch.debounce if kind == "switch" else switch.read_marks, ints(switch.SLOTS)
        else:
            raise ValueError("unknown source of compressions: " + kind)
        self._source = source
        self.output = ints(len(source))
        self._rate = ints(len(source))
        self._state = ints(4)
        super().__init__("compressions", {"compressions": self.output, "compression_rate": self._rate})

    def process(self, count: int) -> None:
        self._find(self._finder, self._source, self.output, count)
        _pace(self._state, self.output, self._rate, count)
