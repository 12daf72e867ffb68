"""Cancels the part of the artifact that repeats with the compressions: LMS run forward, then backward.

Its step is normalised, so it never takes out more than the whole error and cannot diverge. The step shrinks over a
QRS, which is no part of the artifact, and is larger after a pause, when the hands may have moved.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32

SHARES_Q8 = (142, 74, 23, 17)  # of the step, for each harmonic
PACE_Q8 = const(28)  # the step is p / (p + doubt), where p is the pace plus a boost, and doubt is 1 outside a QRS
BOOST_Q8 = const(140)
QRS_DOUBT_Q8 = const(38)  # times the square of the activity over its mean

RING_FRAMES = const(128)  # `frames` holds a ring of this length in each lane:
RESIDUAL = const(0)  # after both passes, µV
FRAME = const(128)  # the input, µV
ACTIVITY = const(256)  # mean magnitude of the input's second difference, µV
STEP = const(384)  # Q12
_ERROR = const(512)  # after the forward pass, µV
LANES = const(5)

_LIMIT_UV = const(32767)
_COEFFICIENT_LIMIT = const(32767 << 4)

_BANK = const(12)  # a, b and the share of each harmonic in turn
_FORWARD = const(0)
_BACKWARD = const(12)
_MEAN_ACTIVITY_Q6 = const(24)
_BOOST_Q12 = const(25)


@micropython.viper
def _sweep(state: ptr32, sine: ptr32, frames: ptr32, plan: ptr32, first: int, stop: int, direction: int):
    """One pass of LMS over the frames from `first` up to `stop`. Its output is the error halfway through each update.

    Coefficients are Q4 µV and the sine is Q10. They and the error saturate at 32.767 mV, which keeps every product
    within 2**30. Updates round to nearest.
    """
    bank = _FORWARD if direction > 0 else _BACKWARD
    source = FRAME if direction > 0 else _ERROR
    target = _ERROR if direction > 0 else RESIDUAL
    end = bank + _BANK
    while first != stop:
        slot = first & 127
        first += direction
        error = frames[source + slot]
        step = frames[STEP + slot]
        if step:
            phase = plan[slot] & 0xFFFF
            total = 0
            angle = 128  # half a step of the table, to round
            k = bank
            while k < end:
                angle += phase
                place = (angle >> 8) & 255
                total += (state[k] * sine[place + 64] + state[k + 1] * sine[place]) >> 10
                k += 3
            error -= (((total + 8) >> 4) * (plan[slot] >> 16)) >> 12
            if error > _LIMIT_UV:
                error = _LIMIT_UV
            elif error < -_LIMIT_UV:
                error = -_LIMIT_UV
            total = (error * step) >> 8
            error -= (total + 16) >> 5
            angle = 128
            k = bank
            while k < end:
                angle += phase
                place = (angle >> 8) & 255
                update = (total * state[k + 2]) >> 8
                a = state[k] + ((update * sine[place + 64] + 512) >> 10)
                b = state[k + 1] + ((update * sine[place] + 512) >> 10)
                if a > _COEFFICIENT_LIMIT:
                    a = _COEFFICIENT_LIMIT
                elif a < -_COEFFICIENT_LIMIT:
                    a = -_COEFFICIENT_LIMIT
                if b > _COEFFICIENT_LIMIT:
                    b = _COEFFICIENT_LIMIT
                elif b < -_COEFFICIENT_LIMIT:
                    b = -_COEFFICIENT_LIMIT
                state[k] = a
                state[k + 1] = b
                k += 3
        frames[target + slot] = error


@micropython.viper
def advance(frames: ptr32, plan: ptr32, state: ptr32, sine: ptr32, first: int, last: int, due: int):
    """Take in the frames `first` to `last`, and renew the residual from `last` back to `due`.

    Safe for activities below 2**17. Shifts and divisions round down.
    """
    for frame in range(first, last + 1):
        slot = frame & 127
        activity = frames[ACTIVITY + slot]
        amplitude = plan[slot] >> 16
        state[_MEAN_ACTIVITY_Q6] += activity - (state[_MEAN_ACTIVITY_Q6] >> 6)
        state[_BOOST_Q12] += (((4096 - amplitude) * BOOST_Q8 >> 8) - state[_BOOST_Q12]) >> 3
        ratio_q4 = (activity << 10) // (state[_MEAN_ACTIVITY_Q6] + 64)
        doubt = 256 + (ratio_q4 * ratio_q4 * QRS_DOUBT_Q8 >> 8)
        pace = PACE_Q8 + (state[_BOOST_Q12] >> 4)
        frames[STEP + slot] = amplitude * pace // (pace + doubt)
    _sweep(state, sine, frames, plan, first, last + 1, 1)
    for k in range(_BACKWARD, _BACKWARD + _BANK, 3):
        state[k] = 0
        state[k + 1] = 0
    _sweep(state, sine, frames, plan, last, due - 1, -1)


def new_state() -> ptr32:
    state = ints(26)
    for k, share in enumerate(SHARES_Q8 + SHARES_Q8):
        state[3 * k + 2] = share
    return state
