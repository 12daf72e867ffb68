"""The detector's two networks: two layers of rectifiers and a score, with a byte for each weight.

They have ten times the weights of those in `fixbeat.network`, and run ten times as often, hence the leaner format.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.records import Record

_WEIGHT_BITS = const(6)
_WEIGHT_ZERO = const(128)  # viper reads a byte as unsigned, so a weight is stored with this added
_BIAS_INPUT = const(512)  # a bias is the weight of this constant
_UNIT_LIMIT = const(8191)


class Layers(Record):
    """`table` has the numbers of inputs, first units and second units, then a bias and weights for each unit."""

    def __init__(self, table: bytes) -> None:
        self.table = table
        self.inputs = ints(table[0])
        self.first = ints(table[1])
        self.second = ints(table[2])
        self.score = ints(1)


@micropython.viper
def _layer(table: ptr8, at: int, inputs: ptr32, width: int, units: ptr32, height: int, low: int) -> int:
    """Fill `units` from the rows that start at `at`, and return where those end.

    Inputs and units are Q8, and round down. Sums stay below 2**30 for up to 64 inputs within ±2**15.
    """
    offset = _BIAS_INPUT
    for k in range(width):
        offset += inputs[k]
    offset *= _WEIGHT_ZERO
    for unit in range(height):
        at &= 0xFFFF  # no change, but a PC's compiler now knows that no index is negative, and takes 8 at a time
        total = table[at] * _BIAS_INPUT - offset
        at += 1
        for k in range(width):
            total += table[at + k] * inputs[k]
        at += width
        total >>= _WEIGHT_BITS
        units[unit] = low if total < low else _UNIT_LIMIT if total > _UNIT_LIMIT else total
    return at


def evaluate(layers: Layers) -> int:
    """The natural log-odds for `layers.inputs`, in Q8."""
    table, first, second = layers.table, layers.first, layers.second
    at = _layer(table, 3, layers.inputs, len(layers.inputs), first, len(first), 0)
    at = _layer(table, at, first, len(first), second, len(second), 0)
    _layer(table, at, second, len(second), layers.score, 1, -_UNIT_LIMIT)
    return layers.score[0]
