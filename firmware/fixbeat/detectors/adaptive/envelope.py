"""The detector's work on every sample: the QRS band, its envelope, and the envelope's hills."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.records import Record

BAND_DELAY_SAMPLES = const(7)
FEATURE_DELAY_SAMPLES = const(14)
RING_MASK = const(127)
LOOK_SAMPLES = const(40)  # a hill is announced this long after the wave that made it

_HILL_SAMPLES = const(10)  # a top must stand this long
_SEARCH_AGE = const(LOOK_SAMPLES - _HILL_SAMPLES)
_LEAST_UV = const(24)  # the envelope of a QRS complex of about 0.03 mV

_BAND_Q2 = const(0)
_SUM = const(1)  # of the band's magnitude over 8 samples
_SUM_OF_SUMS = const(2)  # over 8 of those
_MEAN_Q8 = const(3)  # of the envelope, over about a second
_TOP_UV = const(4)  # of the hill being climbed; 0 between hills
_TOP_AGE = const(5)
_HILL_UV = const(6)  # the hill at which the kernel stopped, or 0
_SUMS = const(7)  # a ring of the last 8 values of _SUM
_STATE_SLOTS = const(15)


class Past(Record):
    """The last half second, in µV. The delays are taken off, so a wave has the same place in all three rings."""

    def __init__(self) -> None:
        self.ecg = ints(RING_MASK + 1)
        self.band = ints(RING_MASK + 1)
        self.envelope = ints(RING_MASK + 1)
        self.now = 0  # the place of the newest sample of `ecg`
        self.hill_uv = 0  # the height of the hill that lies LOOK_SAMPLES before it, if there is one
        self.mean_uv = 0  # of the envelope
        self.state = ints(_STATE_SLOTS)


@micropython.viper
def _trace(
    state: ptr32,
    ecgs: ptr32,
    bands: ptr32,
    heights: ptr32,
    now: int,
    ecg: ptr32,
    band: ptr32,
    feature: ptr32,
    i: int,
    end: int,
) -> int:
    """For 16-bit input. The band (10 to 30 Hz) and the envelope stay below 2**18, and the sums below 2**26."""
    band_q2 = state[_BAND_Q2]
    total = state[_SUM]
    sum_of_sums = state[_SUM_OF_SUMS]
    mean_q8 = state[_MEAN_Q8]
    top = state[_TOP_UV]
    top_age = state[_TOP_AGE]
    hill = 0
    while i < end and hill == 0:
        now = (now + 1) & RING_MASK
        ecgs[now] = ecg[i]
        # A running sum of 5, which has no response at 50 Hz, of a second difference across 10
        band_q2 += 3 * (ecgs[(now - 5) & RING_MASK] - ecgs[(now - 10) & RING_MASK])
        band_q2 += ecgs[(now - 15) & RING_MASK] - ecg[i]
        value = band_q2 >> 2
        band[i] = value
        bands[(now - BAND_DELAY_SAMPLES) & RING_MASK] = value

        leaving = bands[(now - BAND_DELAY_SAMPLES - 8) & RING_MASK]
        total += (value if value > 0 else 0 - value) - (leaving if leaving > 0 else 0 - leaving)
        sum_of_sums += total - state[_SUMS + (now & 7)]
        state[_SUMS + (now & 7)] = total
        value = sum_of_sums >> 6
        feature[i] = value
        heights[(now - FEATURE_DELAY_SAMPLES) & RING_MASK] = value
        mean_q8 += value - (mean_q8 >> 8)

        value = heights[(now - _SEARCH_AGE) & RING_MASK]
        if value > top and value >= _LEAST_UV and value > heights[(now - _SEARCH_AGE - 1) & RING_MASK]:
            top = value
            top_age = 0
        elif top:
            top_age += 1
            if top_age == _HILL_SAMPLES:
                hill = top
                top = 0
        i += 1
    state[_BAND_Q2] = band_q2
    state[_SUM] = total
    state[_SUM_OF_SUMS] = sum_of_sums
    state[_MEAN_Q8] = mean_q8
    state[_TOP_UV] = top
    state[_TOP_AGE] = top_age
    state[_HILL_UV] = hill
    return i


def follow(past: Past, ecg: ptr32, band: ptr32, feature: ptr32, start: int, end: int) -> int:
    """Take in the samples from `start` to `end`, but stop after one that announces a hill. Returns where it stopped."""
    state = past.state
    end = _trace(state, past.ecg, past.band, past.envelope, past.now, ecg, band, feature, start, end)
    past.now = (past.now + end - start) & RING_MASK
    past.hill_uv = state[_HILL_UV]
    past.mean_uv = state[_MEAN_Q8] >> 8
    return end
