"""A streaming FIR filter with any integer taps."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import ECG_LIMIT_UV

_NEWEST = const(0)  # the newest sample's place in `history`


@micropython.viper
def fir(source: ptr32, target: ptr32, count: int, state: ptr32, history: ptr32, taps: ptr32, length: int, shift: int):
    """y = (Σ taps[k]·x[n-k]) / 2**shift, rounded to nearest and saturated. For 16-bit samples and taps that `fit`.

    `history` holds each sample twice, `length` apart, so that the last `length` always lie in a row.
    """
    limit = int(ECG_LIMIT_UV)
    half = (1 << shift) >> 1
    newest = state[_NEWEST]
    for i in range(count):
        newest = newest - 1 if newest > 0 else length - 1
        history[newest] = source[i]
        history[newest + length] = source[i]
        total = half
        for k in range(length):
            total += taps[k] * history[newest + k]
        total >>= shift
        if total > limit:
            total = limit
        elif total < 0 - limit:
            total = 0 - limit
        target[i] = total
    state[_NEWEST] = newest


def fit(taps: list[int], shift: int) -> bool:
    """Whether the sum stays inside 32 bits for every input."""
    worst = sum(abs(tap) for tap in taps) * ECG_LIMIT_UV
    return len(taps) > 0 and 0 <= shift <= 30 and worst + (1 << shift >> 1) < 1 << 31


class Fir(Stage):
    """Its delay is taken as half its length, which is right for symmetric taps."""

    def __init__(self, name: str, source: ptr32, taps: list[int], shift: int) -> None:
        if not fit(taps, shift):
            raise ValueError("FIR taps could overflow")
        self.source = source
        self.output = ints(len(source))
        self.state = ints(1)
        self.history = ints(2 * len(taps))
        self.taps = array("i", taps)
        self.shift = shift
        super().__init__(name, {name: self.output}, len(taps) // 2)

    def process(self, count: int) -> None:
        fir(self.source, self.output, count, self.state, self.history, self.taps, len(self.taps), self.shift)
