"""The sine and the ramp, worked out once at start-up in long integers."""

from micropython import const

from fixbeat.buffers import SHORT_ZERO, ptr16, shorts

_COS_STEP_Q40 = const(1099490929780)  # of 1/1024 of a cycle
_SIN_STEP_Q40 = const(6746476518)


def sine_table(steps: int, bits: int) -> ptr16:
    """`steps` to a cycle (a divisor of 1024) with `bits` fraction bits, rounded to nearest, plus SHORT_ZERO.

    A quarter of a cycle more makes it the cosine too.
    """
    table = shorts(steps + steps // 4 + 1)
    x, y = 1 << 40, 0
    for n in range(257):
        if n % (1024 // steps) == 0:
            k, value = n * steps // 1024, (y + (1 << (39 - bits))) >> (40 - bits)
            table[k] = table[steps // 2 - k] = table[steps + k] = SHORT_ZERO + value
            table[steps // 2 + k] = table[steps - k] = SHORT_ZERO - value
        x, y = (x * _COS_STEP_Q40 - y * _SIN_STEP_Q40) >> 40, (y * _COS_STEP_Q40 + x * _SIN_STEP_Q40) >> 40
    return table


def ramp_table() -> ptr16:
    """S(s) = 70s⁹ - 315s⁸ + 540s⁷ - 420s⁶ + 126s⁵ in Q12, rounded to nearest, at 257 points from 0 to 1."""
    table = shorts(257)
    for s in range(257):
        value_q72 = ((((70 * s - (315 << 8)) * s + (540 << 16)) * s - (420 << 24)) * s + (126 << 32)) * s**5
        table[s] = (value_q72 + (1 << 59)) >> 60
    return table
