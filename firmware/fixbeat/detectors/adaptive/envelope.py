"""The detector's work on every sample: the envelope, its hills, and the wait for a beat."""

import micropython
from micropython import const

from fixbeat.buffers import ptr32
from fixbeat.detectors.adaptive.judge import BAND_RING, RING_MASK, accept, consider, measure, threshold_uv

_HEAD = const(0)  # the newest sample's place in the rings
_FIVE = const(1)  # the sum of the last 5 samples
_SUM = const(2)  # of the band's magnitude over 16 samples
_SUM_OF_SUMS = const(3)  # over 8 of those
_TOP = const(4)  # of the hill being climbed; 0 between hills
_TOP_AGE = const(5)
_LOWEST = const(6)  # since the last hill
_VALLEY = const(7)  # the lowest before the top
_SINCE = const(8)  # samples since the last beat's R peak
_DUE = const(9)  # the value of `since` at which the waiting candidate becomes a beat; 0 if none waits
_THRESHOLD_UV = const(10)
STATE_SLOTS = const(11)

_FIVE_RING = const(256)  # `past` holds four rings: the ECG, the band, and these two sums
_SUM_RING = const(384)
PAST_SLOTS = const(512)

_HILL_SAMPLES = const(20)  # a top must stand this long
_SINCE_LIMIT = const(5000)  # after 20 s, more silence tells nothing more


@micropython.viper
def detect(
    ecg: ptr32,
    band: ptr32,
    feature: ptr32,
    threshold: ptr32,
    peaks: ptr32,
    count: int,
    state: ptr32,
    past: ptr32,
    known: ptr32,
    weights: ptr32,
):
    """For 16-bit input. `band` (8 to 30 Hz) and `feature` (its mean magnitude) are in µV; sums stay below 2**24."""
    mask = int(RING_MASK)
    bands = int(BAND_RING)
    head = state[_HEAD]
    five = state[_FIVE]
    total = state[_SUM]
    sum_of_sums = state[_SUM_OF_SUMS]
    top = state[_TOP]
    top_age = state[_TOP_AGE]
    lowest = state[_LOWEST]
    since = state[_SINCE]
    due = state[_DUE]
    for i in range(count):
        head = (head + 1) & mask
        past[head] = ecg[i]
        # A sum of 5, which has no response at 50 Hz, and then a second difference
        five += ecg[i] - past[(head - 5) & mask]
        past[_FIVE_RING + head] = five
        value = (2 * past[_FIVE_RING + ((head - 5) & mask)] - five - past[_FIVE_RING + ((head - 10) & mask)]) >> 2
        band[i] = value
        past[bands + head] = value

        leaving = past[bands + ((head - 16) & mask)]
        total += (value if value > 0 else 0 - value) - (leaving if leaving > 0 else 0 - leaving)
        past[_SUM_RING + head] = total
        before = sum_of_sums >> 7
        sum_of_sums += total - past[_SUM_RING + ((head - 8) & mask)]
        height = sum_of_sums >> 7
        feature[i] = height

        if since < _SINCE_LIMIT or due:
            since += 1
        lowest = height if height < lowest else lowest
        if height > top and height > before:
            top = height
            top_age = 0
            state[_VALLEY] = lowest
        elif top:
            top_age += 1
            if top_age == _HILL_SAMPLES:
                measure(known, past, head - _HILL_SAMPLES, since - _HILL_SAMPLES, top, state[_VALLEY])
                due = int(consider(known, weights, due))
                top = 0
                lowest = height

        peaks[i] = 0
        if due and since >= due:
            since -= int(accept(known))
            peaks[i] = since + 1
            due = 0
            state[_THRESHOLD_UV] = int(threshold_uv(known))
        threshold[i] = state[_THRESHOLD_UV]
    state[_HEAD] = head
    state[_FIVE] = five
    state[_SUM] = total
    state[_SUM_OF_SUMS] = sum_of_sums
    state[_TOP] = top
    state[_TOP_AGE] = top_age
    state[_LOWEST] = lowest
    state[_SINCE] = since
    state[_DUE] = due
