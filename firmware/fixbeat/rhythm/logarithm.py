"""Logarithms turn ratios into differences, which need no division and cannot overflow."""

import micropython


@micropython.viper
def log2_q8(value: int) -> int:
    """log2(value) in Q8, so 256 is an octave; within 3 of the truth for 1 <= value < 2**30, and 0 below that."""
    if value < 1:
        return 0
    octaves = 0
    step = 16
    while step:
        if value >> (octaves + step):
            octaves += step
        step >>= 1
    fraction = (value >> (octaves - 8) if octaves > 8 else value << (8 - octaves)) - 256
    bow = (fraction * (256 - fraction) * 89) >> 16  # a parabola makes up for most of the curve
    return (octaves << 8) + fraction + bow


@micropython.viper
def square_root(value: int) -> int:
    """Newton's method, for 1 <= value < 2**30; within 1 of the truth."""
    root = 3 << (int(log2_q8(value)) >> 9) >> 1
    for _ in range(3):
        root = (root + value // root) >> 1
    return root
