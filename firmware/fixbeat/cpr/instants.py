"""Compression instants from marks, a switch or a sensor, and their rate.

An instant travels as 1 + its age, at the sample where it becomes known.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

SHORTEST_SAMPLES = const(50)  # 300 a minute: an instant that follows sooner is an echo of the last
PAUSE_SAMPLES = const(300)  # 50 a minute: a longer interval is a pause
_MINUTE_Q4 = const(60 * 250 * 16)
SETTLE_SAMPLES = const(5)  # a switch bounces for less than 20 ms

_CHARGE = const(0)  # slots of the switch: rises while the pin is high, falls while it is low
_PRESSED = const(1)

_LEFT = const(0)  # slots of the pace: samples until it is too long since the last instant came
_AGE = const(1)  # of that instant, when it came
_MEAN_Q4 = const(2)  # of the intervals, or 0
_RATE = const(3)


@micropython.viper
def read_marks(source: ptr32, target: ptr32, count: int, state: ptr32):
    """Any sample above 0 is an instant."""
    for i in range(count):
        target[i] = 1 if source[i] > 0 else 0


@micropython.viper
def debounce(source: ptr32, target: ptr32, count: int, state: ptr32):
    """A press is an instant. The pin must be high 5 samples more than low to press, and the reverse to release."""
    charge = state[_CHARGE]
    for i in range(count):
        target[i] = 0
        if source[i] > 0:
            if charge < SETTLE_SAMPLES:
                charge += 1
            if charge == SETTLE_SAMPLES and state[_PRESSED] == 0:
                state[_PRESSED] = 1
                target[i] = SETTLE_SAMPLES
        elif charge > 0:
            charge -= 1
            if charge == 0:
                state[_PRESSED] = 0
    state[_CHARGE] = charge


@micropython.viper
def pace(instants: ptr32, rate: ptr32, count: int, state: ptr32):
    """Erase echoes from `instants`, and give the rate per minute, rounded; each interval moves the mean by a quarter.

    The rate is 0 before the second instant of a series, and from 1.2 s after its last.
    """
    left = state[_LEFT]
    for i in range(count):
        if left > 1:
            left -= 1
        else:
            left = 0
            state[_MEAN_Q4] = 0
            state[_RATE] = 0
        if instants[i]:
            age = instants[i] - 1
            interval = PAUSE_SAMPLES - left - age + state[_AGE]
            if interval < SHORTEST_SAMPLES:
                instants[i] = 0
            else:
                if left > 0:
                    mean = state[_MEAN_Q4]
                    mean = mean + (((interval << 4) - mean) >> 2) if mean else interval << 4
                    state[_MEAN_Q4] = mean
                    state[_RATE] = (_MINUTE_Q4 + (mean >> 1)) // mean
                left = PAUSE_SAMPLES
                state[_AGE] = age
        rate[i] = state[_RATE]
    state[_LEFT] = left


class Instants(Stage):
    def __init__(self, source: ptr32, kind: str) -> None:
        self.source = source
        if kind == "channel":
            from fixbeat.cpr import sensor

            self.find, self.finder_state = sensor.detect, ints(sensor.SLOTS)
        elif kind in ("marks", "switch"):
            self.find, self.finder_state = debounce if kind == "switch" else read_marks, ints(2)
        else:
            raise ValueError("unknown source of compressions: " + kind)
        self.output = ints(len(source))
        self.rate = ints(len(source))
        self.pace_state = ints(4)
        super().__init__("compressions", {"compressions": self.output, "compression_rate": self.rate})

    def process(self, count: int) -> None:
        self.find(self.source, self.output, count, self.finder_state)
        pace(self.output, self.rate, count, self.pace_state)
