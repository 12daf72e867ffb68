"""The numpy model of `fixbeat.network`: one hidden layer of rectifiers, for many inputs at once."""

from collections.abc import Sequence

import numpy as np

from fixbeat_sim.reference.model import Signal

INPUT_LIMIT = 4095
HIDDEN_LIMIT = 8191
WEIGHT_BITS = 12
_ZERO = 1 << 15


def unpack(packed: Sequence[int]) -> list[int]:
    """The fitted table that the firmware's `pack` was given."""
    table = list(packed[:3])
    words = iter(packed[3:])
    for word in words:
        table.append(word - _ZERO if word else ((next(words) - _ZERO) << 16) + next(words))
    return table


def scores(table: Sequence[int] | Signal, inputs: Signal) -> Signal:
    """Log-odds in Q8: a row for each row of `inputs`, and a column for each output.

    Integer inputs give exactly what the firmware does, and floats give the same without rounding.
    """
    width, height, outputs = table[:3]
    first, second = np.split(np.asarray(table[3:], np.int64), [height * (width + 1)])
    hidden = np.clip(_layer(first.reshape(height, -1), inputs), 0, HIDDEN_LIMIT)
    return _layer(second.reshape(outputs, -1), hidden)


def _layer(units: Signal, inputs: Signal) -> Signal:
    """Each row of `units` is a bias and then the weights."""
    sums = inputs @ units[:, 1:].T + units[:, 0]
    return sums >> WEIGHT_BITS if np.issubdtype(sums.dtype, np.integer) else sums / 2**WEIGHT_BITS
