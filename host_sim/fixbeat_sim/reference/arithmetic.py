"""The numpy model of `fixbeat.arithmetic`."""

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.reference.model import Signal


def log2_q8(values: ArrayLike) -> Signal:
    """The firmware's logarithm: whole octaves, and a straight line with a parabola on it between them. 0 below 1."""
    mantissa, exponent = np.frexp(np.maximum(values, 1))
    fraction = (512 * mantissa).astype(np.int64) - 256
    return np.asarray(256 * (exponent - 1) + fraction + (fraction * (256 - fraction) * 89 >> 16))


def square_root(value: int) -> int:
    """Three steps of Newton's method, from the middle of the right octave."""
    root = 3 << (int(log2_q8(value)) >> 9) >> 1
    for _ in range(3):
        root = root + value // root >> 1
    return root
