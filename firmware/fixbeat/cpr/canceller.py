"""Cancels the part of the artifact that repeats with the compressions: LMS run forward, then backward.

Its step is normalised, so it never takes out more than the whole error and cannot diverge. The step shrinks over a
QRS, which is no part of the artifact, and is larger after a pause, when the hands may have moved.
"""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32

SHARES_Q8 = (142, 74, 23, 17)  # of the step, for each harmonic
PACE_Q8 = const(28)  # the step is p / (p + doubt), where p is the pace plus a boost, and doubt is 1 outside a QRS
BOOST_Q8 = const(140)
QRS_DOUBT_Q8 = const(38)  # times the square of the activity over its mean

RING_FRAMES = const(64)  # of each ring that has a value for each frame
RING_MASK = const(RING_FRAMES - 1)
PLAN_MASK = const(127)  # the plan reaches into the future too, so its ring is longer

_LIMIT_UV = const(32767)
_COEFFICIENT_LIMIT = const(32767 << 4)

_BANK = const(12)  # a, b and the share of each harmonic in turn
_FORWARD = const(0)
_BACKWARD = const(12)
_MEAN_ACTIVITY_Q6 = const(24)
_BOOST_Q12 = const(25)
_ERRORS = const(26)  # a ring: what the forward pass left, µV


@micropython.viper
def advance(
    state: ptr32,
    sine: ptr16,
    plan: ptr32,
    frames: ptr32,
    activities: ptr32,
    steps: ptr32,
    residual: ptr32,
    first: int,
    last: int,
    due: int,
):
    """Run forward over the new frames `first` to `last`, then renew the residual from `last` back to `due`.

    It reads the rings `frames` and `activities` (the size of the second difference), and writes `steps` (Q12) and
    `residual`. The output of each pass is the error halfway through each update. Signals are µV, coefficients Q4 µV and
    the sine Q10. Coefficients and the error saturate at 32.767 mV, which keeps every product within 2**30. Safe for
    activities below 2**17. Updates round to nearest; other shifts and divisions round down.
    """
    zero = int(SHORT_ZERO)
    high = _COEFFICIENT_LIMIT
    low = -_COEFFICIENT_LIMIT
    bank = _FORWARD
    frame = first
    while frame >= due:
        slot = frame & RING_MASK
        phase = plan[frame & PLAN_MASK] & 0xFFFF
        amplitude = plan[frame & PLAN_MASK] >> 16
        if bank == _FORWARD:
            activity = activities[slot]
            state[_MEAN_ACTIVITY_Q6] += activity - (state[_MEAN_ACTIVITY_Q6] >> 6)
            state[_BOOST_Q12] += (((4096 - amplitude) * BOOST_Q8 >> 8) - state[_BOOST_Q12]) >> 3
            ratio_q4 = (activity << 10) // (state[_MEAN_ACTIVITY_Q6] + 64)
            doubt = 256 + (ratio_q4 * ratio_q4 * QRS_DOUBT_Q8 >> 8)
            pace = PACE_Q8 + (state[_BOOST_Q12] >> 4)
            steps[slot] = amplitude * pace // (pace + doubt)
            error = frames[slot]
        else:
            error = state[_ERRORS + slot]

        step = steps[slot]
        if step:
            total = 0
            angle = 128  # half a step of the table, to round
            k = bank
            end = bank + _BANK
            while k < end:
                angle += phase
                place = (angle >> 8) & 255
                total += (state[k] * (sine[place + 64] - zero) + state[k + 1] * (sine[place] - zero)) >> 10
                k += 3
            error -= (((total + 8) >> 4) * amplitude) >> 12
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
                a = state[k] + ((update * (sine[place + 64] - zero) + 512) >> 10)
                b = state[k + 1] + ((update * (sine[place] - zero) + 512) >> 10)
                state[k] = high if a > high else low if a < low else a
                state[k + 1] = high if b > high else low if b < low else b
                k += 3

        if bank == _BACKWARD:
            residual[slot] = error
            frame -= 1
        else:
            state[_ERRORS + slot] = error
            if frame < last:
                frame += 1
            else:  # turn round; the backward pass starts from nothing
                bank = _BACKWARD
                for k in range(_BACKWARD, _BACKWARD + _BANK, 3):
                    state[k] = 0
                    state[k + 1] = 0


def new_state() -> ptr32:
    state = ints(_ERRORS + RING_FRAMES)
    for k, share in enumerate(SHARES_Q8 + SHARES_Q8):
        state[3 * k + 2] = share
    return state
