"""Compression instants from a switch under the rescuer's hands, or from ready-made marks."""

import micropython
from micropython import const

from fixbeat.buffers import ptr32

SETTLE_SAMPLES = const(5)  # a switch bounces for less than 20 ms

_CHARGE = const(0)  # rises while the pin is high, falls while it is low
_PRESSED = const(1)
SLOTS = const(2)


@micropython.viper
def read_marks(state: ptr32, source: ptr32, target: ptr32, count: int):
    """Any sample above 0 is an instant."""
    for i in range(count):
        target[i] = 1 if source[i] > 0 else 0


@micropython.viper
def debounce(state: ptr32, source: ptr32, target: ptr32, count: int):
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
