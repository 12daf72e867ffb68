"""What the beats say is wrong: the conditions behind the alarms vt, af, irregular, weak_beat and the two of rate.

Each condition takes more to end than to go on, so that a heart near a limit does not make it flicker.
"""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.rhythm.beats import Beats
from fixbeat.rhythm.kinds import AF, BRADYCARDIA, IRREGULAR, TACHYCARDIA, VT, WEAK_BEAT
from fixbeat.rhythm.rate import mean_q4, per_minute

_LIMITS = (
    "bradycardia_bpm",
    "tachycardia_bpm",
    "vt_bpm",
    "vt_beats",
    "weak_beat_uv",
    "irregular_low_percent",
    "irregular_high_percent",
    "irregular_beats",
)
_SLOW_BPM = const(0)  # their places in `limits`
_FAST_BPM = const(1)
_VT_BPM = const(2)
_VT_BEATS = const(3)
_WEAK_UV = const(4)
_LOW_PERCENT = const(5)
_HIGH_PERCENT = const(6)
_IRREGULAR_BEATS = const(7)

_FOUND = const(0)
_INTERVALS = const(1)  # since the rate appeared, up to _MANY like the other counts
_SLOW_HOLD = const(2)  # a condition stands while its hold is above 0
_FAST_HOLD = const(3)
_WEAK_HOLD = const(4)
_IRREGULAR_HOLD = const(5)
_VT_HOLD = const(6)
_WEAK_RUN = const(7)  # beats in a row
_ODD_RUN = const(8)
_V_RUN = const(9)
_REGULAR_Q4 = const(10)  # the mean of the last regular intervals
_STATE = const(11)

_MANY = const(1000)
_SETTLING_INTERVALS = const(4)  # an average of fewer says little
_RATE_HOLD_BEATS = const(30)
_WEAK_BEATS = const(3)
_HOLD_BEATS = const(8)
_VT_HOLD_BEATS = const(3)
_REGULAR_INTERVALS = const(8)
_LOST_BEATS = const(3)  # this many more odd intervals than raise the alarm, and the regular average is learned anew


@micropython.viper
def _count(state: ptr32, slot: int, goes_on: int) -> int:
    """Lengthen or end a run, and return its length."""
    if not goes_on:
        state[slot] = 0
    elif state[slot] < _MANY:
        state[slot] += 1
    return state[slot]


@micropython.viper
def _hold_rate(state: ptr32, slot: int, beyond_bpm: int, limit_bpm: int):
    """Raised beyond the limit. Cleared by 3 beats that are 5% inside it, or by 30 that are just inside."""
    if beyond_bpm > 0:
        state[slot] = _RATE_HOLD_BEATS
    elif state[slot] > 0:
        state[slot] -= 10 if -20 * beyond_bpm >= limit_bpm else 1


@micropython.viper
def _check_height(height_uv: int, state: ptr32, limits: ptr32):
    weak = 1 if height_uv < limits[_WEAK_UV] else 0
    if int(_count(state, _WEAK_RUN, weak)) >= _WEAK_BEATS or (weak and state[_WEAK_HOLD] > 0):
        state[_WEAK_HOLD] = _HOLD_BEATS
    elif state[_WEAK_HOLD] > 0:
        state[_WEAK_HOLD] -= 1


@micropython.viper
def _check_regularity(rr_samples: int, state: ptr32, limits: ptr32, regular: ptr32):
    """Pan and Tompkins' rule, except that the regular average is learned anew when nothing fits it any more."""
    if regular[0] < _SETTLING_INTERVALS:
        state[_REGULAR_Q4] = int(mean_q4(regular, _REGULAR_INTERVALS, rr_samples))
        return
    scaled = 1600 * rr_samples
    odd = 0 if limits[_LOW_PERCENT] * state[_REGULAR_Q4] <= scaled <= limits[_HIGH_PERCENT] * state[_REGULAR_Q4] else 1
    run = int(_count(state, _ODD_RUN, odd))
    if run >= limits[_IRREGULAR_BEATS] or (odd and state[_IRREGULAR_HOLD] > 0):
        state[_IRREGULAR_HOLD] = _HOLD_BEATS
    elif state[_IRREGULAR_HOLD] > 0:
        state[_IRREGULAR_HOLD] -= 1
    if not odd:
        state[_REGULAR_Q4] = int(mean_q4(regular, _REGULAR_INTERVALS, rr_samples))
    elif run >= limits[_IRREGULAR_BEATS] + _LOST_BEATS:
        regular[0] = 0
        state[_ODD_RUN] = 0


@micropython.viper
def _check_run(label: int, rr_samples: int, state: ptr32, limits: ptr32, within_run: ptr32):
    """The rate of a run of ventricular beats is that of the intervals between its last `vt_beats`."""
    run = int(_count(state, _V_RUN, label))
    rate_bpm = 0
    if run > 1:
        rate_bpm = int(per_minute(int(mean_q4(within_run, limits[_VT_BEATS] - 1, rr_samples))))
    else:
        within_run[0] = 0
    if rate_bpm > limits[_VT_BPM] and (run >= limits[_VT_BEATS] or state[_VT_HOLD] > 0):
        state[_VT_HOLD] = _VT_HOLD_BEATS
    elif state[_VT_HOLD] > 0:
        state[_VT_HOLD] -= 1


@micropython.viper
def _standing(state: ptr32) -> int:
    found = int(VT) if state[_VT_HOLD] > 0 else 0
    found |= int(BRADYCARDIA) if state[_SLOW_HOLD] > 0 else 0
    found |= int(TACHYCARDIA) if state[_FAST_HOLD] > 0 else 0
    found |= int(IRREGULAR) if state[_IRREGULAR_HOLD] > 0 else 0
    found |= int(WEAK_BEAT) if state[_WEAK_HOLD] > 0 else 0
    return found


@micropython.viper
def find_conditions(
    labels: ptr32,
    rr: ptr32,
    heights: ptr32,
    rate: ptr32,
    af: ptr32,
    findings: ptr32,
    count: int,
    state: ptr32,
    limits: ptr32,
    regular: ptr32,
    within_run: ptr32,
):
    """Judge each beat that has an interval (under 15000 samples). With no rate, nothing is found or remembered."""
    found = state[_FOUND]
    for i in range(count):
        if rate[i] == 0:
            if state[_INTERVALS]:
                for slot in range(_STATE):
                    state[slot] = 0
                regular[0] = 0
                found = 0
        elif rr[i]:
            if int(_count(state, _INTERVALS, 1)) >= _SETTLING_INTERVALS:
                _hold_rate(state, _SLOW_HOLD, limits[_SLOW_BPM] - rate[i], limits[_SLOW_BPM])
                _hold_rate(state, _FAST_HOLD, rate[i] - limits[_FAST_BPM], limits[_FAST_BPM])
            _check_height(heights[i], state, limits)
            _check_regularity(rr[i], state, limits, regular)
            _check_run(labels[i], rr[i], state, limits, within_run)
            found = int(_standing(state)) | (int(AF) if af[i] else 0)
        findings[i] = found
    state[_FOUND] = found


class Findings(Stage):
    def __init__(self, source: Beats, rate: ptr32, af: ptr32, options: dict) -> None:
        self.source = source
        self.rate = rate
        self.af = af
        self.findings = ints(len(rate))
        self.state = ints(_STATE)
        self.limits = array("i", [options[name] for name in _LIMITS])
        self.regular = ints(1 + _REGULAR_INTERVALS)
        self.within_run = ints(options["vt_beats"])
        super().__init__("findings", {"findings": self.findings})

    def process(self, count: int) -> None:
        source = self.source
        find_conditions(
            source.labels,
            source.rr,
            source.heights,
            self.rate,
            self.af,
            self.findings,
            count,
            self.state,
            self.limits,
            self.regular,
            self.within_run,
        )
