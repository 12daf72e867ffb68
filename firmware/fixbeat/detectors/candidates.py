"""The peak logic that the classic detectors share, first half: find the peaks of a feature, and the R wave under each.

`decision.py` is the second half: it says which of these candidates are beats.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors.decision import Decision, decide, threshold_of
from fixbeat.records import Record

_HOLD = const(44)  # 176 ms: a peak is a candidate if no taller one follows this soon; also the refractory time
_REACH = const(20)  # 80 ms: how far from the candidate the R wave is looked for
_SLOPE_STEP = const(3)
_MASK = const(255)  # the ECG's history: the hold, the reach and a feature's lag of up to 180 samples

_HEAD = const(0)  # newest sample's place in `history`
_PREVIOUS = const(1)  # the feature one sample ago
_BEFORE = const(2)  # and two samples ago
_HEIGHT = const(3)  # tallest peak since the last candidate, 0 for none
_AGE = const(4)  # samples since that peak
_THRESHOLD = const(5)
_LEAN = const(6)  # running mean of how much farther tall candidates reach up than down, in uV
_SLOTS = const(7)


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
def _climb(
    ecg: ptr32, feature: ptr32, thresholds: ptr32, peaks: ptr32, i: int, count: int, state: ptr32, history: ptr32
) -> int:
    """Follow the feature from `i` until a candidate is ripe or the block ends, and return the place after that.

    Exact; `ecg` in uV within +-32767, `feature` from 0 to 2**24.
    """
    head = state[_HEAD]
    previous = state[_PREVIOUS]
    before = state[_BEFORE]
    height = state[_HEIGHT]
    age = state[_AGE]
    threshold = state[_THRESHOLD]
    while i < count and age < _HOLD:
        head = (head + 1) & _MASK
        history[head] = ecg[i]
        value = feature[i]
        age += 1
        if previous > height and previous > before and previous >= value:  # a flat top counts at its first sample
            height = previous
            age = 1
        before = previous
        previous = value
        thresholds[i] = threshold
        peaks[i] = 0
        i += 1
    state[_HEAD] = head
    state[_PREVIOUS] = previous
    state[_BEFORE] = before
    state[_HEIGHT] = height
    state[_AGE] = age
    return i


class Picking(Record):
    def __init__(self, decision: Decision, lag_samples: int) -> None:
        self.decision = decision
        self.lag_samples = lag_samples  # by which the feature trails the ECG
        self.elapsed_samples = 0  # since the last candidate was handed over
        self.sent = 0  # of the beats that the decision found then
        self.history = ints(_MASK + 1)
        self.state = ints(_SLOTS)
        self.state[_THRESHOLD] = decision.floor


def _hand_over(picking: Picking) -> None:
    """Where the feature has no peak, the candidate's height is 0, so that time passes for the decision too."""
    state, history = picking.state, picking.history
    centre = _HOLD + picking.lag_samples
    slope_uv = steepest(history, state[_HEAD], centre)
    r_age = r_wave_age(history, state[_HEAD], centre, state, 1 if state[_HEIGHT] > state[_THRESHOLD] else 0)
    decide(picking.decision, picking.elapsed_samples, state[_HEIGHT], slope_uv, r_age)
    state[_THRESHOLD] = threshold_of(picking.decision)
    state[_HEIGHT] = state[_AGE] = picking.elapsed_samples = picking.sent = 0


def _pick(picking: Picking, ecg: ptr32, feature: ptr32, thresholds: ptr32, peaks: ptr32, count: int) -> None:
    """Turn a feature into `peaks`. Beats that are found together come out one a sample, oldest first."""
    state, decision = picking.state, picking.decision
    done = 0
    while done < count:
        end = done + 1 if picking.sent < decision.found_count else count
        end = _climb(ecg, feature, thresholds, peaks, done, end, state, picking.history)
        picking.elapsed_samples += end - done
        done = end
        if state[_AGE] == _HOLD:
            _hand_over(picking)
            thresholds[done - 1] = state[_THRESHOLD]
        if picking.sent < decision.found_count:
            peaks[done - 1] = 1 + decision.found[picking.sent] + picking.elapsed_samples
            picking.sent += 1


class Picker(Stage):
    """`floor` is the lowest threshold, and `percent` the threshold's place between the levels of noise and beats."""

    def __init__(self, ecg: ptr32, feature: Stage, percent: int, floor: int, squared: bool) -> None:
        self.ecg = ecg
        self.feature = feature.output
        self.thresholds = ints(len(ecg))
        self.output = ints(len(ecg))
        self.picking = Picking(Decision(percent, floor, squared), feature.delay_samples)
        super().__init__("peaks", {"threshold": self.thresholds, "peaks": self.output}, feature.delay_samples)

    def process(self, count: int) -> None:
        _pick(self.picking, self.ecg, self.feature, self.thresholds, self.output, count)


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
