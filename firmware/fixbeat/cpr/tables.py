"""The sine and the ramp, worked out once at start-up in integers."""

from array import array

from micropython import const

from fixbeat.buffers import ptr32

_RAMP_STEPS = const(256)

_COS_STEP_Q40 = 1099490929780  # of 1/1024 of a cycle
_SIN_STEP_Q40 = 6746476518


def sine_table(steps: int, bits: int) -> ptr32:
    """`steps` to a cycle (a divisor of 1024), with `bits` fraction bits. A further quarter makes it the cosine too."""
    quarter = []
    cosine, sine = 1 << 40, 0
    for n in range(257):
        if n % (1024 // steps) == 0:
            quarter.append((sine + (1 << (39 - bits))) >> (40 - bits))
        cosine, sine = (
            (cosine * _COS_STEP_Q40 - sine * _SIN_STEP_Q40) >> 40,
            (sine * _COS_STEP_Q40 + cosine * _SIN_STEP_Q40) >> 40,
        )
    half = quarter + [quarter[i] for i in range(len(quarter) - 2, 0, -1)]
    return array("i", half + [-value for value in half] + quarter)


def ramp_table() -> ptr32:
    """S(s) = 70s⁹ - 315s⁸ + 540s⁷ - 420s⁶ + 126s⁵ in Q12, at 257 points from 0 to 1."""
    table = array("i")
    for s in range(_RAMP_STEPS + 1):
        value_q72 = ((((70 * s - (315 << 8)) * s + (540 << 16)) * s - (420 << 24)) * s + (126 << 32)) * s**5
        table.append((value_q72 + (1 << 59)) >> 60)
    return table
