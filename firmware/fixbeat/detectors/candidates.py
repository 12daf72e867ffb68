"""The peak logic that the classic detectors share, first half: find the peaks of a feature, and the R wave under each.

`decision.py` is the second half: it says which of these candidates are beats.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors.decision import QUEUE_LENGTH, decide, new_decision

_HOLD = const(44)  # 176 ms: a peak is a candidate if no taller one follows this soon; also the refractory time
_REACH = const(20)  # 80 ms: how far from the candidate the R wave is looked for
_SLOPE_STEP = const(3)
_MASK = const(255)  # the ECG's history: the hold, the reach and a feature's lag of up to 180 samples

_HEAD = const(0)  # newest sample's place in `history`
_PREVIOUS = const(1)  # the feature one sample ago
_BEFORE = const(2)  # and two samples ago
_HEIGHT = const(3)  # tallest peak since the last candidate, 0 for none
_AGE = const(4)  # samples since that peak
_ELAPSED = const(5)  # samples since the last candidate was handed over
_UNSENT = const(6)  # beats left in `found`
_THRESHOLD = const(7)
_LAG = const(8)  # samples by which the feature trails the ECG
_LEAN = const(9)  # running mean of how much farther tall candidates reach up than down, in uV
_SLOTS = const(10)


@micropython.viper
def r_wave_age(history: ptr32, head: int, age: int, state: ptr32, tall: int) -> int:
    """Age of the highest or the lowest sample within the reach of `age`: the one farther from that span's two ends.

    Where R and S are about equal, the way that `tall` candidates have leaned decides, so that RR does not jitter.
    """
    first = history[(head - age - _REACH) & _MASK]
    highest = first
    lowest = first
    highest_age = age + _REACH
    lowest_age = highest_age
    for k in range(2 * _REACH + 1):
        value = history[(head - age - _REACH + k) & _MASK]
        if value > highest:
            highest = value
            highest_age = age + _REACH - k
        if value < lowest:
            lowest = value
            lowest_age = age + _REACH - k
    up = highest + lowest - first - history[(head - age + _REACH) & _MASK]
    lean = state[_LEAN]
    if tall:
        state[_LEAN] = lean + ((up - lean) >> 3)
    limit = (highest - lowest) >> 2  # a beat that clearly points the other way is left alone
    return highest_age if up + (limit if lean > 0 else 0 - limit if lean < 0 else 0) >= 0 else lowest_age


@micropython.viper
def steepest(history: ptr32, head: int, age: int) -> int:
    """The largest change over 12 ms within the reach of `age`, in uV."""
    slope = 0
    for k in range(2 * _REACH + 1):
        place = head - age - _REACH + k
        change = history[place & _MASK] - history[(place - _SLOPE_STEP) & _MASK]
        if change < 0:
            change = 0 - change
        if change > slope:
            slope = change
    return slope


@micropython.viper
def pick(
    ecg: ptr32,
    feature: ptr32,
    thresholds: ptr32,
    peaks: ptr32,
    count: int,
    state: ptr32,
    history: ptr32,
    decision: ptr32,
    queue: ptr32,
    found: ptr32,
):
    """Turn a feature into `peaks`. Exact; `ecg` in uV within +-32767, `feature` from 0 to 2**24.

    Where the feature has no peak, a candidate of height 0 is handed over, so that time passes for the decision too.
    """
    head = state[_HEAD]
    previous = state[_PREVIOUS]
    before = state[_BEFORE]
    height = state[_HEIGHT]
    age = state[_AGE]
    elapsed = state[_ELAPSED]
    unsent = state[_UNSENT]
    threshold = state[_THRESHOLD]
    for i in range(count):
        head = (head + 1) & _MASK
        history[head] = ecg[i]
        value = feature[i]
        age += 1
        elapsed += 1
        if previous > height and previous > before and previous >= value:  # a flat top counts at its first sample
            height = previous
            age = 1
        before = previous
        previous = value
        if age == _HOLD:
            centre = _HOLD + state[_LAG]
            slope = int(steepest(history, head, centre))
            r_age = int(r_wave_age(history, head, centre, state, 1 if height > threshold else 0))
            threshold = int(decide(decision, queue, found, elapsed, height, slope, r_age))
            unsent = found[0]
            height = 0
            age = 0
            elapsed = 0
        thresholds[i] = threshold
        peaks[i] = 0
        if unsent:  # one beat a sample, oldest first
            peaks[i] = 1 + found[1 + found[0] - unsent] + elapsed
            unsent -= 1
    state[_HEAD] = head
    state[_PREVIOUS] = previous
    state[_BEFORE] = before
    state[_HEIGHT] = height
    state[_AGE] = age
    state[_ELAPSED] = elapsed
    state[_UNSENT] = unsent
    state[_THRESHOLD] = threshold


class Picker(Stage):
    """`floor` is the lowest threshold, and `percent` the threshold's place between the levels of noise and beats."""

    def __init__(self, ecg: ptr32, feature: Stage, percent: int, floor: int, squared: bool) -> None:
        self.ecg = ecg
        self.feature = feature.output
        self.thresholds = ints(len(ecg))
        self.output = ints(len(ecg))
        self.state = ints(_SLOTS)
        self.state[_LAG] = feature.delay_samples
        self.state[_THRESHOLD] = floor
        self.history = ints(_MASK + 1)
        self.decision, self.queue = new_decision(percent, floor, squared)
        self.found = ints(QUEUE_LENGTH + 1)
        super().__init__("peaks", {"threshold": self.thresholds, "peaks": self.output}, feature.delay_samples)

    def process(self, count: int) -> None:
        pick(
            self.ecg,
            self.feature,
            self.thresholds,
            self.output,
            count,
            self.state,
            self.history,
            self.decision,
            self.queue,
            self.found,
        )


def attach_picker(chain: Chain, options: dict, stages: list[Stage], percent: int, floor_uv: int, squared: bool) -> None:
    """Add a detector's stages, of which the last gives the feature, and the peak logic behind them.

    `percent` and `floor_uv` are the method's defaults. The floor is the feature of a QRS complex of about 0.1 mV.
    """
    percent = options.get("percent", percent)
    if "threshold_uv" in options:  # a fixed threshold is a floor with nothing on top of it
        percent, floor_uv = 0, options["threshold_uv"]
    for stage in stages:
        chain.add(stage)
    chain.add(Picker(chain.ecg, stages[-1], percent, floor_uv * floor_uv if squared else floor_uv, squared))
    chain.lags["peaks"] = chain.delay_samples  # only `threshold` trails with the feature: these ages count in `ecg`
