"""The average heart rate, and the rules behind the alarms bradycardia, tachycardia, weak_beat, irregular and vt.

Each condition takes more to end than to go on, so that a heart near a limit does not make it flicker.
"""

import micropython
from micropython import const

from fixbeat.buffers import ptr32
from fixbeat.rhythm.kinds import BRADYCARDIA, IRREGULAR, TACHYCARDIA, VT, WEAK_BEAT

_SLOW_BPM = const(0)  # the state starts with the limits in `limits.FOR_FINDINGS`
_FAST_BPM = const(1)
_VT_BPM = const(2)
_VT_BEATS = const(3)
_WEAK_UV = const(4)
_LOW_PERCENT = const(5)
_HIGH_PERCENT = const(6)
_IRREGULAR_BEATS = const(7)

_INTERVALS = const(8)  # since the rate appeared, up to _MANY like the other counts
_SLOW_HOLD = const(9)  # a condition stands while its hold is above 0
_FAST_HOLD = const(10)
_WEAK_HOLD = const(11)
_IRREGULAR_HOLD = const(12)
_VT_HOLD = const(13)
_WEAK_RUN = const(14)  # beats in a row
_ODD_RUN = const(15)
_V_RUN = const(16)
_REGULAR_Q4 = const(17)  # the mean of _REGULAR
_RECENT = const(18)  # three lists of intervals: how many there are, and then the intervals, newest first
_REGULAR = const(29)
_WITHIN_RUN = const(38)  # as long as `vt_beats`
STATE = const(_WITHIN_RUN)  # without that last list

_SAMPLES_PER_MINUTE = const(15000)
_AVERAGED_INTERVALS = const(10)
_MANY = const(1000)
_SETTLING_INTERVALS = const(4)  # an average of fewer says little
_RATE_HOLD_BEATS = const(30)
_WEAK_BEATS = const(3)
_HOLD_BEATS = const(8)
_VT_HOLD_BEATS = const(5)
_REGULAR_INTERVALS = const(8)
_LOST_BEATS = const(3)  # this many more odd intervals than raise the alarm, and the regular average is learned anew


@micropython.bytecode
def rest(state: ptr32) -> None:
    """With no rate, nothing is found and nothing is remembered."""
    for slot in range(_INTERVALS, _WITHIN_RUN):
        state[slot] = 0


@micropython.bytecode
def push(values: ptr32, first: int, count: int, newest: int) -> int:
    """Put a value in front of the list of `count` at `first`, whose last drops out. Returns the list's new sum."""
    total = 0
    for k in range(first, first + count):
        total += newest
        values[k], newest = newest, values[k]
    return total


@micropython.bytecode
def _mean_q4(state: ptr32, first: int, length: int, interval: int) -> int:
    """Add an interval to the list at `first`, which keeps `length`. Returns their mean in Q4, rounded down."""
    state[first] = known = min(state[first] + 1, length)
    return (push(state, first + 1, known, interval) << 4) // known


@micropython.bytecode
def _per_minute(interval_q4: int) -> int:
    return (16 * _SAMPLES_PER_MINUTE + (interval_q4 >> 1)) // interval_q4


@micropython.bytecode
def average_rate(rr_samples: int, state: ptr32) -> int:
    """The rate in bpm over this interval, of 1 to 1000 samples, and up to nine before it; rounded."""
    return _per_minute(_mean_q4(state, _RECENT, _AVERAGED_INTERVALS, rr_samples))


@micropython.bytecode
def _count(state: ptr32, slot: int, goes_on: int) -> int:
    """Lengthen or end a run, and return its length."""
    if not goes_on:
        state[slot] = 0
    elif state[slot] < _MANY:
        state[slot] += 1
    return state[slot]


@micropython.bytecode
def _hold_rate(state: ptr32, slot: int, beyond_bpm: int, limit_bpm: int) -> None:
    """Raised beyond the limit. Cleared by 3 beats that are 5% inside it, or by 30 that are just inside."""
    if beyond_bpm > 0:
        state[slot] = _RATE_HOLD_BEATS
    elif state[slot] > 0:
        state[slot] -= 10 if -20 * beyond_bpm >= limit_bpm else 1


@micropython.bytecode
def _check_height(height_uv: int, state: ptr32) -> None:
    weak = 1 if height_uv < state[_WEAK_UV] else 0
    if _count(state, _WEAK_RUN, weak) >= _WEAK_BEATS or (weak and state[_WEAK_HOLD] > 0):
        state[_WEAK_HOLD] = _HOLD_BEATS
    elif state[_WEAK_HOLD] > 0:
        state[_WEAK_HOLD] -= 1


@micropython.bytecode
def _check_regularity(rr_samples: int, state: ptr32) -> None:
    """Pan and Tompkins' rule, except that the regular average is learned, and anew when nothing fits it any more."""
    scaled = 1600 * rr_samples
    odd = 0 if state[_LOW_PERCENT] * state[_REGULAR_Q4] <= scaled <= state[_HIGH_PERCENT] * state[_REGULAR_Q4] else 1
    odd = odd if state[_REGULAR] else 0
    run = _count(state, _ODD_RUN, odd)
    if run >= state[_IRREGULAR_BEATS] or (odd and state[_IRREGULAR_HOLD] > 0):
        state[_IRREGULAR_HOLD] = _HOLD_BEATS
    elif state[_IRREGULAR_HOLD] > 0:
        state[_IRREGULAR_HOLD] -= 1
    if odd:
        if state[_REGULAR] >= _SETTLING_INTERVALS and run < state[_IRREGULAR_BEATS] + _LOST_BEATS:
            return
        state[_REGULAR] = 0  # the average starts again from this interval
    state[_REGULAR_Q4] = _mean_q4(state, _REGULAR, _REGULAR_INTERVALS, rr_samples)


@micropython.bytecode
def _check_run(label: int, rr_samples: int, state: ptr32) -> None:
    """The rate of a run of ventricular beats is that of the intervals between its last `vt_beats`."""
    run = _count(state, _V_RUN, label)
    rate_bpm = 0
    if run > 1:
        rate_bpm = _per_minute(_mean_q4(state, _WITHIN_RUN, state[_VT_BEATS] - 1, rr_samples))
    else:
        state[_WITHIN_RUN] = 0
    if rate_bpm > state[_VT_BPM] and (run >= state[_VT_BEATS] or state[_VT_HOLD] > 0):
        state[_VT_HOLD] = _VT_HOLD_BEATS
    elif state[_VT_HOLD] > 0:
        state[_VT_HOLD] -= 1


@micropython.bytecode
def check(rate_bpm: int, rr_samples: int, label: int, height_uv: int, state: ptr32) -> int:
    """Apply every rule to a beat, and return the bits of the conditions that stand."""
    if _count(state, _INTERVALS, 1) >= _SETTLING_INTERVALS:
        _hold_rate(state, _SLOW_HOLD, state[_SLOW_BPM] - rate_bpm, state[_SLOW_BPM])
        _hold_rate(state, _FAST_HOLD, rate_bpm - state[_FAST_BPM], state[_FAST_BPM])
    _check_height(height_uv, state)
    _check_regularity(rr_samples, state)
    _check_run(label, rr_samples, state)
    found = VT if state[_VT_HOLD] > 0 else 0
    found |= BRADYCARDIA if state[_SLOW_HOLD] > 0 else 0
    found |= TACHYCARDIA if state[_FAST_HOLD] > 0 else 0
    found |= IRREGULAR if state[_IRREGULAR_HOLD] > 0 else 0
    found |= WEAK_BEAT if state[_WEAK_HOLD] > 0 else 0
    return found
