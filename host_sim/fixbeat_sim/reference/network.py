"""The numpy model of `fixbeat.network`, for many rows of inputs at once.

Integers give exactly what the firmware does, and floats give the same without rounding.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from fixbeat_sim.reference.model import Signal

LIMIT = 8191


@cache
def _parts(table: bytes) -> list[Signal]:
    """A matrix for each layer, whose first column holds the biases, and then a row for each feature's scale."""
    numbers = np.frombuffer(table, np.uint8, offset=4).astype(np.int64)
    *layers, scales = np.split(numbers, np.cumsum([(width + 1) * height for width, height in pairwise(table[:4])]))
    return [part.reshape(height, -1) - 128 for part, height in zip(layers, table[1:4], strict=True)] + [
        scales.reshape(-1, 2)
    ]


def _divided(sums: Signal, divisor: int) -> Signal:
    return sums // divisor if np.issubdtype(sums.dtype, np.integer) else sums / divisor


def standardised(scales: Signal, features: Signal) -> Signal:
    centres, gains_q4 = scales.T
    return np.clip(_divided((features - 32 * (centres - 128)) * gains_q4, 16), -LIMIT, LIMIT)


def activations(table: bytes, inputs: Signal) -> list[Signal]:
    """The first units, the second units and the scores. Inputs that only fill up the width may be left out."""
    values = [inputs]
    for layer, lowest in zip(_parts(table), (0, 0, -LIMIT), strict=False):
        sums = values[-1] @ layer[:, 1 : 1 + values[-1].shape[-1]].T + 512 * layer[:, 0]
        values.append(np.clip(_divided(sums, 64), lowest, LIMIT))
    return values[1:]


def scores(table: bytes, features: Signal) -> Signal:
    """Log-odds in Q8, with a column for each, of a network that standardises its features."""
    return activations(table, standardised(_parts(table)[-1], features))[-1]
