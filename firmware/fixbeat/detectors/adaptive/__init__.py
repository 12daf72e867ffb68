"""The default QRS detector."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage

_NOW = const(0)
_SUM = const(1)
_TOP = const(2)
_TOP_AGE = const(3)
_LEVEL = const(4)
_SINCE = const(5)
_LAST = const(6)
_MASK = const(127)


@micropython.viper
def detect(ecg: ptr32, envelope: ptr32, peaks: ptr32, count: int, state: ptr32, past: ptr32, bends: ptr32):
    """Peaks of the smoothed second difference that pass a share of the recent beats' level."""
    now = state[_NOW]
    total = state[_SUM]
    top = state[_TOP]
    age = state[_TOP_AGE]
    for i in range(count):
        now = (now + 1) & _MASK
        past[now] = ecg[i]
        bend = 2 * past[(now - 7) & _MASK] - ecg[i] - past[(now - 14) & _MASK]
        bends[now] = bend if bend > 0 else 0 - bend
        total += bends[now] - bends[(now - 24) & _MASK]
        envelope[i] = total
        peaks[i] = 0
        age += 1
        if state[_SINCE] < 9999:
            state[_SINCE] += 1
        if total > top:
            top = total
            age = 0
        elif age >= 40:
            if top > 900 and top * 3 > state[_LEVEL] and (state[_SINCE] > 90 or top * 2 > state[_LAST]):
                best = 0
                for back in range(45, 75):
                    if bends[(now - back + 7) & _MASK] > best:
                        best = bends[(now - back + 7) & _MASK]
                        peaks[i] = back + 1
                state[_LEVEL] += (top - state[_LEVEL]) >> 3
                state[_LAST] = top
                state[_SINCE] = 0
            elif state[_SINCE] > 400:
                state[_LEVEL] -= state[_LEVEL] >> 3
            top = total
            age = 0
    state[_NOW] = now
    state[_SUM] = total
    state[_TOP] = top
    state[_TOP_AGE] = age


class Adaptive(Stage):
    def __init__(self, ecg: ptr32) -> None:
        self.ecg = ecg
        self.envelope = ints(len(ecg))
        self.peaks = ints(len(ecg))
        self.state = ints(7)
        self.state[_LEVEL] = 9000
        self.state[_SINCE] = 999
        self.past = ints(_MASK + 1)
        self.bends = ints(_MASK + 1)
        super().__init__("adaptive", {"feature": self.envelope, "peaks": self.peaks})

    def process(self, count: int) -> None:
        detect(self.ecg, self.envelope, self.peaks, count, self.state, self.past, self.bends)


def attach(chain: Chain, options: dict) -> None:
    chain.add(Adaptive(chain.ecg))
