"""The average of a few seconds' beats. Noise averages away, and so does any wave that does not keep its place.

The kernels take any 16-bit ECG, and their values stay within 29 bits.
"""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, shorts
from fixbeat.records import Record

R_PLACE = const(112)  # an average beat runs from 448 ms before the R peak
POINTS = const(288)  # to 700 ms after it
STEP = const(4)  # of the places at which the beat is looked at
RING_MASK = const(511)

_MOST_SHIFT = const(12)  # the detector may mark R in one beat and S in the next
_QRS_REACH = const(16)
_QRS_SPAN = const(6)  # of the slopes by which beats are lined up
_P_SPAN = const(10)  # a slope over 40 ms is large on a P wave, and small for both noise and wander
_SLOPE_LIMIT_UV = const(1023)


class Average(Record):
    def __init__(self) -> None:
        self.count = 0
        self.lead = 0  # the count, less the beats that were turned away. At 0 the next beat starts a new average
        self.last_place = 0  # from here on the beats were held level, in place of the next QRS complex
        self.beat_uv = shorts(POINTS)
        self.energy = ints(R_PLACE // STEP)  # the sum of the beats' squared slopes, from each place before R


@micropython.viper
def _distance(ring: ptr16, first: int, mean: ptr16, weight: int) -> int:
    """Between the slopes of two QRS complexes. With a `weight` of 0, that of the average from a flat line."""
    total = 0
    for k in range(R_PLACE - _QRS_REACH - _QRS_SPAN // 2, R_PLACE + _QRS_REACH - 1, 2):
        error = weight * ring[(first + k + _QRS_SPAN) & RING_MASK] - weight * ring[(first + k) & RING_MASK]
        error = error - mean[k + _QRS_SPAN] + mean[k]
        total += error if error > 0 else 0 - error
    return total


@micropython.viper
def _blend(ring: ptr16, first: int, last_place: int, mean: ptr16, gain_q12: int):
    """Move a running mean towards a beat, rounded."""
    for k in range(POINTS):
        value = ring[(first + (k if k < last_place else last_place)) & RING_MASK]
        mean[k] = (mean[k] * (4096 - gain_q12) + value * gain_q12 + 2048) >> 12


def _energy(signal: ptr16, place: int) -> int:
    before_uv = signal[place & RING_MASK] - SHORT_ZERO
    slope_uv = min(abs(signal[(place + _P_SPAN) & RING_MASK] - SHORT_ZERO - before_uv), _SLOPE_LIMIT_UV)
    return slope_uv * slope_uv


def add_beat(average: Average, ring: ptr16, peak: int, last_place: int) -> None:
    """Line up the beat at `peak` with the others, or turn it away. The shape that most beats have wins in the end."""
    first = peak - R_PLACE
    if average.lead:
        least = limit = _distance(ring, 0, average.beat_uv, 0) * 5 // 8
        for tried in range(first - _MOST_SHIFT, first + _MOST_SHIFT + 1):
            distance = _distance(ring, tried, average.beat_uv, 1)
            if distance < least:
                least, first = distance, tried
        if least == limit:
            average.lead -= 1
            return
    earlier = average.count if average.lead else 0
    average.count = earlier + 1
    average.lead += 1
    average.last_place = (average.last_place * earlier + last_place) // average.count
    _blend(ring, first, last_place, average.beat_uv, 4096 // average.count)
    for k in range(R_PLACE // STEP):
        average.energy[k] = (average.energy[k] if earlier else 0) + _energy(ring, first + STEP * k)


def steadiness_q8(average: Average, first_ms: int, end_ms: int) -> int:
    """How much of the beats' slopes in this span is the same in all of them: 256 if all, and about 0 if none."""
    shared = total = 0
    for k in range(max(first_ms, 0) // (4 * STEP), (end_ms // 4 - _P_SPAN) // STEP + 1):
        shared += _energy(average.beat_uv, STEP * k)
        total += average.energy[k] // average.count
    # Even of unrelated waves, an average of n keeps 1/n.
    return (average.count * min(shared // (total // 256 + 1), 256) - 256) // (average.count - 1)
