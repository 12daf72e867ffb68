"""Keeps an oscillator in step with the ECG's repeating wave, and measures what `finder` judges by.

This is a phase-locked loop. The oscillator runs at the rate that `tempo` gives. Its first two harmonics are fitted to
the signal, and where the signal is ahead of that fit or behind it, the phase is nudged. The first harmonic is a pure
cosine, so each cycle ends on a crest or in a trough of the wave.
"""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ptr16, ptr32

# What is measured: each is a sum over the frames since it was last cleared, in µV.
_SWING = const(0)  # size of the signal
_SLOW = const(1)  # of its part below about 2 Hz
_CURVE = const(2)  # of its second difference from frame to frame, which is large in fibrillation
_ACTIVITY = const(3)  # of its sharp bends, which mark a QRS
_CALMEST = const(4)  # not a sum: 1 + the least change in two frames. A heart rests between beats, and hands do not
_IN_STEP = const(5)  # of the activity that repeats with the oscillator: much, if that follows a heart
MEASURES = const(6)
LEVEL = const(6)  # after the measures: the signal's mean size over 4 s, µV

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
SLOTS = const(12)


@micropython.viper
def measure(state: ptr32, measures: ptr32, frame_uv: int, activity: int) -> int:
    """Take a frame's mean (16 bits) and activity (17 bits). Returns the frame without wander, in Q8 of the level."""
    offset = state[_OFFSET_Q4]
    offset += ((frame_uv << 4) - offset) >> 3
    state[_OFFSET_Q4] = offset
    x = frame_uv - (offset >> 4)
    size = int(abs(x))
    if state[_FRAMES] < _LEVEL_FRAMES:
        state[_FRAMES] += 1
    level = state[_LEVEL_Q8]
    level += ((size << 8) - level) // state[_FRAMES]
    state[_LEVEL_Q8] = level
    level = (level >> 8) + _FLOOR_UV
    low = state[_LOW]
    low += (x - low) >> 2
    state[_LOW] = low
    last_slope = state[_LAST_SLOPE]
    slope = x - state[_LAST]
    state[_LAST] = x
    state[_LAST_SLOPE] = slope

    measures[_SWING] += size
    measures[_SLOW] += int(abs(low))
    measures[_CURVE] += int(abs(slope - last_slope))
    measures[_ACTIVITY] += activity
    unrest = 1 + int(abs(slope)) + int(abs(last_slope))
    if unrest < measures[_CALMEST] or not measures[_CALMEST]:
        measures[_CALMEST] = unrest
    measures[LEVEL] = level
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
    # The second harmonic counts half of its true slope: fibrillation lies there, and must not take the lead.
    rise = (state[_SIN_2] * cos_2 - state[_COS_2] * sin_2 - state[_COS_1] * sin_1) >> 14
    nudge = error * rise >> 7  # an error that looks like the fit's own rise means that the fit is late
    most = turn >> 1
    nudge = most if nudge > most else 0 - most if nudge < 0 - most else nudge
    state[_PHASE] = (phase + nudge) & 0xFFFF
    state[_COS_1] += error * cos_1 >> 11
    state[_COS_2] += error * cos_2 >> 11
    state[_SIN_2] += error * sin_2 >> 11

    a = state[_ACTIVITY_COS]
    b = state[_ACTIVITY_SIN]
    state[_ACTIVITY_COS] = a + (((activity * cos_1 >> 6) - a) >> 6)
    state[_ACTIVITY_SIN] = b + (((activity * sin_1 >> 6) - b) >> 6)
    measures[_IN_STEP] += (int(abs(a)) + int(abs(b))) >> 4
    return turn + nudge
