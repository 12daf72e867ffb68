"""Keeps an oscillator in step with the ECG's repeating wave, and measures what `finder` judges by.

This is a phase-locked loop. The oscillator runs at the rate that `tempo` gives. Its first two harmonics are fitted to
the signal, and where the signal is ahead of that fit or behind it, the phase is nudged. The first harmonic is a pure
cosine, so each cycle ends on a crest or in a trough of the wave.
"""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32

# What is measured: each is a sum over the frames since it was last cleared, in µV.
_SWING = const(0)  # size of the signal
_SLOW = const(1)  # of its part below about 2 Hz
_SLOPE = const(2)  # of its change from frame to frame
_CURVE = const(3)  # of the change of that
_ACTIVITY = const(4)  # of its sharp bends, which mark a QRS
_SHARPEST = const(5)  # not a sum: the highest activity
_CALMEST = const(6)  # nor this: 1 + the least slope in two frames. A heart rests between beats, and hands do not
_FIRST = const(7)  # size of the fitted harmonics
_SECOND = const(8)
_MISFIT = const(9)  # of what they leave
_IN_STEP = const(10)  # of the activity that repeats with the oscillator: much, if that follows a heart
MEASURES = const(11)
LEVEL = const(11)  # after the measures: the signal's mean size over 4 s, µV

_LEVEL_FRAMES = const(128)
_FLOOR_UV = const(4)
_LIMIT_Q8 = const(768)  # three times the level

_FRAMES = const(0)  # seen so far; saturates
_OFFSET_Q4 = const(1)
_LEVEL_Q8 = const(2)
_LOW = const(3)
_LAST = const(4)
_LAST_SLOPE = const(5)
_PHASE = const(6)  # Q16 of a cycle
_COS_1 = const(7)  # the fit, Q12 of the level
_COS_2 = const(8)
_SIN_2 = const(9)
_ACTIVITY_COS = const(10)  # Q4 µV
_ACTIVITY_SIN = const(11)
_SLOTS = const(12)


def new_state() -> ptr32:
    return ints(_SLOTS)


@micropython.viper
def measure(state: ptr32, measures: ptr32, frame_uv: int, activity: int) -> int:
    """Take a frame's mean (16 bits) and activity (17 bits). Returns the frame without wander, in Q8 of the level."""
    state[_OFFSET_Q4] += ((frame_uv << 4) - state[_OFFSET_Q4]) >> 3
    x = frame_uv - (state[_OFFSET_Q4] >> 4)
    size = int(abs(x))
    if state[_FRAMES] < _LEVEL_FRAMES:
        state[_FRAMES] += 1
    state[_LEVEL_Q8] += ((size << 8) - state[_LEVEL_Q8]) // state[_FRAMES]
    level = (state[_LEVEL_Q8] >> 8) + _FLOOR_UV
    state[_LOW] += (x - state[_LOW]) >> 2
    slope = x - state[_LAST]
    steepness = int(abs(slope))
    unrest = 1 + steepness + int(abs(state[_LAST_SLOPE]))

    measures[_SWING] += size
    measures[_SLOW] += int(abs(state[_LOW]))
    measures[_SLOPE] += steepness
    measures[_CURVE] += int(abs(slope - state[_LAST_SLOPE]))
    measures[_ACTIVITY] += activity
    if activity > measures[_SHARPEST]:
        measures[_SHARPEST] = activity
    if unrest < measures[_CALMEST] or measures[_CALMEST] == 0:
        measures[_CALMEST] = unrest
    measures[LEVEL] = level
    state[_LAST] = x
    state[_LAST_SLOPE] = slope
    x = (x << 8) // level
    return _LIMIT_Q8 if x > _LIMIT_Q8 else -_LIMIT_Q8 if x < -_LIMIT_Q8 else x


@micropython.viper
def follow(state: ptr32, measures: ptr32, sine: ptr16, turn: int, value_q8: int, activity: int) -> int:
    """Move on by one frame. Returns how far the phase went: within half of `turn` either way.

    The sine has 64 steps in Q10. The fit moves 1/32 of the way to the signal, and so stays within about 2**14.
    """
    zero = int(SHORT_ZERO)
    phase = state[_PHASE] + turn
    place = (phase >> 10) & 63
    cos_1 = sine[place + 16] - zero
    sin_1 = sine[place] - zero
    place = (phase >> 9) & 63
    cos_2 = sine[place + 16] - zero
    sin_2 = sine[place] - zero

    error = value_q8 - ((state[_COS_1] * cos_1 + state[_COS_2] * cos_2 + state[_SIN_2] * sin_2) >> 14)
    rise = (2 * (state[_SIN_2] * cos_2 - state[_COS_2] * sin_2) - state[_COS_1] * sin_1) >> 14
    nudge = error * rise >> 8  # an error that looks like the fit's own rise means that the fit is late
    most = turn >> 1
    nudge = most if nudge > most else 0 - most if nudge < 0 - most else nudge
    state[_PHASE] = (phase + nudge) & 0xFFFF
    state[_COS_1] += error * cos_1 >> 11
    state[_COS_2] += error * cos_2 >> 11
    state[_SIN_2] += error * sin_2 >> 11
    state[_ACTIVITY_COS] += ((activity * cos_1 >> 6) - state[_ACTIVITY_COS]) >> 6
    state[_ACTIVITY_SIN] += ((activity * sin_1 >> 6) - state[_ACTIVITY_SIN]) >> 6

    level = measures[LEVEL]
    measures[_FIRST] += (int(abs(state[_COS_1])) >> 4) * level >> 8
    measures[_SECOND] += ((int(abs(state[_COS_2])) + int(abs(state[_SIN_2]))) >> 4) * level >> 8
    measures[_MISFIT] += int(abs(error)) * level >> 8
    measures[_IN_STEP] += (int(abs(state[_ACTIVITY_COS])) + int(abs(state[_ACTIVITY_SIN]))) >> 4
    return turn + nudge
