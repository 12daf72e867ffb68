"""The detector's work on every sample: the envelope, its hills, and the wait for a beat."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.detectors.adaptive.judge import (
    BAND_MASK,
    BAND_RING,
    ECG_MASK,
    accept,
    consider,
    measure,
    new_known,
    threshold_uv,
)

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
_STATE_SLOTS = const(11)

_FIVE_RING = const(192)  # in `past`, after the rings of the ECG and the band: 16 of the one sum,
_SUM_RING = const(208)  # and 8 of the other
_PAST_SLOTS = const(216)

_HILL_SAMPLES = const(20)  # a top must stand this long
_SINCE_LIMIT = const(5000)  # after 20 s, more silence tells nothing more


@micropython.viper
def _detect(
    past: ptr32,
    state: ptr32,
    ecg: ptr32,
    band: ptr32,
    feature: ptr32,
    threshold: ptr32,
    peaks: ptr32,
    count: int,
    known: object,  # not a pointer, because bytecode must index it; mypy is told so at each use
):
    """For 16-bit input. `band` (8 to 30 Hz) and `feature` (its mean magnitude) are in µV; sums stay below 2**24."""
    ecg_mask = int(ECG_MASK)
    band_ring = int(BAND_RING)
    band_mask = int(BAND_MASK)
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
        head = (head + 1) & ecg_mask
        past[head] = ecg[i]
        # A sum of 5, which has no response at 50 Hz, and then a second difference
        five += ecg[i] - past[(head - 5) & ecg_mask]
        past[_FIVE_RING + (head & 15)] = five
        value = (2 * past[_FIVE_RING + ((head - 5) & 15)] - five - past[_FIVE_RING + ((head - 10) & 15)]) >> 2
        band[i] = value
        past[band_ring + (head & band_mask)] = value

        leaving = past[band_ring + ((head - 16) & band_mask)]
        total += (value if value > 0 else 0 - value) - (leaving if leaving > 0 else 0 - leaving)
        before = sum_of_sums >> 7
        sum_of_sums += total - past[_SUM_RING + (head & 7)]
        past[_SUM_RING + (head & 7)] = total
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
                measure(known, past, head - _HILL_SAMPLES, since - _HILL_SAMPLES, top, state[_VALLEY])  # type: ignore[arg-type]
                due = int(consider(known, due))  # type: ignore[arg-type]
                top = 0
                lowest = height

        peaks[i] = 0
        if due and since >= due:
            since -= int(accept(known))  # type: ignore[arg-type]
            peaks[i] = since + 1
            due = 0
            state[_THRESHOLD_UV] = int(threshold_uv(known))  # type: ignore[arg-type]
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


class Adaptive(Stage):
    def __init__(self, ecg: ptr32, weights_q8: list[int]) -> None:
        self._ecg = ecg
        self._band = ints(len(ecg))
        self._feature = ints(len(ecg))
        self._threshold = ints(len(ecg))
        self._peaks = ints(len(ecg))
        self._state = ints(_STATE_SLOTS)
        self._past = ints(_PAST_SLOTS)
        self._known = new_known(weights_q8)
        streams = {"band": self._band, "feature": self._feature, "threshold": self._threshold, "peaks": self._peaks}
        super().__init__("adaptive", streams)

    def process(self, count: int) -> None:
        _detect(
            self._past,
            self._state,
            self._ecg,
            self._band,
            self._feature,
            self._threshold,
            self._peaks,
            count,
            self._known,
        )
