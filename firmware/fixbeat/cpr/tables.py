"""The sine and the ramp, worked out once at start-up in long integers."""

from array import array

from micropython import const

from fixbeat.buffers import SHORT_ZERO

_COS_STEP_Q40 = const(1099490929780)  # of 1/1024 of a cycle
_SIN_STEP_Q40 = const(6746476518)


class Sine:
    """`steps` to a cycle (a divisor of 1024) with `bits` fraction bits, rounded to nearest, plus SHORT_ZERO.

    A quarter of a cycle more makes it the cosine too.
    """

    def __init__(self, steps: int, bits: int) -> None:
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
        self.table = array("H", [SHORT_ZERO + value for value in half + [-value for value in half] + quarter])


class Ramp:
    """S(s) = 70s⁹ - 315s⁸ + 540s⁷ - 420s⁶ + 126s⁵ in Q12, rounded to nearest, at 257 points from 0 to 1."""

    def __init__(self) -> None:
        self.table = array("H", range(257))
        for s in range(257):
            value_q72 = ((((70 * s - (315 << 8)) * s + (540 << 16)) * s - (420 << 24)) * s + (126 << 32)) * s**5
            self.table[s] = (value_q72 + (1 << 59)) >> 60
