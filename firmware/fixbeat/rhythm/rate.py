"""The heart rate, averaged over the last ten beats."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

_SINCE_BEAT = const(0)  # samples, up to _SILENCE_SAMPLES
_RATE_BPM = const(1)

_AVERAGED = const(10)
_SILENCE_SAMPLES = const(1000)
_SAMPLES_PER_MINUTE = const(15000)


@micropython.viper
def mean_q4(recent: ptr32, length: int, interval: int) -> int:
    """Add an interval of up to 2**16 samples to the last `length`, and return their mean in Q4, rounded down.

    recent[0] is how many are known, so setting it to 0 starts afresh; the intervals follow, newest first.
    """
    known = recent[0] + 1 if recent[0] < length else length
    total = interval
    k = known
    while k > 1:
        recent[k] = recent[k - 1]
        total += recent[k]
        k -= 1
    recent[0] = known
    recent[1] = interval
    return (total << 4) // known


@micropython.viper
def per_minute(interval_q4: int) -> int:
    """The rate in bpm, rounded, for an interval in Q4 samples."""
    return (16 * _SAMPLES_PER_MINUTE + (interval_q4 >> 1)) // interval_q4


@micropython.viper
def follow_rate(beats: ptr32, rr: ptr32, doubt: ptr32, rate: ptr32, count: int, state: ptr32, recent: ptr32):
    """`rate` is in bpm. It is 0 in doubt and after 4 s without a beat, and the average then starts afresh."""
    since = state[_SINCE_BEAT]
    rate_bpm = state[_RATE_BPM]
    for i in range(count):
        since += 1
        if beats[i]:
            since = 0
            if 0 < rr[i] <= _SILENCE_SAMPLES:
                rate_bpm = int(per_minute(int(mean_q4(recent, _AVERAGED, rr[i]))))
        if doubt[i] or since > _SILENCE_SAMPLES:
            since = _SILENCE_SAMPLES
            rate_bpm = 0
            recent[0] = 0
        rate[i] = rate_bpm
    state[_SINCE_BEAT] = since
    state[_RATE_BPM] = rate_bpm


class Rate(Stage):
    def __init__(self, beats: ptr32, rr: ptr32, doubt: ptr32) -> None:
        self.beats = beats
        self.rr = rr
        self.doubt = doubt
        self.rate = ints(len(beats))
        self.state = ints(2)
        self.recent = ints(1 + _AVERAGED)
        super().__init__("rate", {"rate": self.rate})

    def process(self, count: int) -> None:
        follow_rate(self.beats, self.rr, self.doubt, self.rate, count, self.state, self.recent)
