"""RR intervals, and the heart rate averaged over the last ten."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

_SINCE = const(0)  # samples since the last R peak, up to _UNUSABLE
_KNOWN = const(1)  # how many of `intervals` are filled
_RATE_BPM = const(2)

_AVERAGED = const(10)
_UNUSABLE = const(2500)
_SAMPLES_PER_MINUTE = const(15000)


@micropython.viper
def follow_rate(peaks: ptr32, gap: ptr32, rr: ptr32, rate: ptr32, count: int, state: ptr32, intervals: ptr32):
    """`rr` is the interval in samples at each beat, or 0 across a gap; `rate` is in bpm, rounded, or 0 for none."""
    since = state[_SINCE]
    for i in range(count):
        since += 1
        if gap[i] or since >= _UNUSABLE:
            since = _UNUSABLE
            state[_KNOWN] = 0
            state[_RATE_BPM] = 0
        rr[i] = 0
        if peaks[i]:
            age = peaks[i] - 1
            if since < _UNUSABLE and since > age:
                rr[i] = since - age
                known = state[_KNOWN] + 1 if state[_KNOWN] < _AVERAGED else _AVERAGED
                total = rr[i]
                for k in range(known - 1, 0, -1):
                    intervals[k] = intervals[k - 1]
                    total += intervals[k]
                intervals[0] = rr[i]
                state[_KNOWN] = known
                state[_RATE_BPM] = (_SAMPLES_PER_MINUTE * known + (total >> 1)) // total
            since = age
        rate[i] = state[_RATE_BPM]
    state[_SINCE] = since


class Rate(Stage):
    def __init__(self, peaks: ptr32, gap: ptr32) -> None:
        self.peaks = peaks
        self.gap = gap
        self.rr = ints(len(peaks))
        self.rate = ints(len(peaks))
        self.state = ints(3)
        self.state[_SINCE] = _UNUSABLE
        self.intervals = ints(_AVERAGED)
        none = ints(len(peaks))
        super().__init__("rate", {"beats": peaks, "labels": none, "rr": self.rr, "rate": self.rate, "alarms": none})

    def process(self, count: int) -> None:
        follow_rate(self.peaks, self.gap, self.rr, self.rate, count, self.state, self.intervals)
