"""Small kernels for work done once a beat. On a Pico each call costs 7 µs, so keep them out of per-sample loops."""

import micropython

from fixbeat.buffers import ptr32


@micropython.viper
def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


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


def square_root(value: int) -> int:
    """Newton's method, for 1 <= value < 2**30; within 1 of the truth."""
    root = 3 << (log2_q8(value) >> 9) >> 1
    for _ in range(3):
        root = (root + value // root) >> 1
    return root


@micropython.viper
def towards(mean: int, value: int, gain_q8: int) -> int:
    """One step of a running mean, rounded: a gain of 32 goes an eighth of the way to `value`."""
    return mean + (((value - mean) * gain_q8 + 128) >> 8)


@micropython.viper
def blend(means: ptr32, values: ptr32, count: int, gain_q8: int):
    """The same for the first `count` of each. A gain of 256 copies them."""
    for k in range(count):
        means[k] += ((values[k] - means[k]) * gain_q8 + 128) >> 8
