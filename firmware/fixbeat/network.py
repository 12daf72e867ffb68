"""Small neural networks in integers: two layers of rectifiers, and then the scores. `tools/fitting` fits them.

A network's table has a byte for each number. First come the sizes: inputs, first units, second units and scores. Then
each unit and score has a row, with its bias and its weights in Q6. Last come the scales for `standardise`, if any.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.records import Record

_SIZES = const(4)
_ZERO = const(128)  # viper reads a byte as unsigned, so a signed number is stored with this added
_WEIGHT_BITS = const(6)
_BIAS_INPUT = const(512)  # a bias is the weight of this constant
_LIMIT = const(8191)


class Network(Record):
    """Inputs, units and scores are in Q8. A score is a natural logarithm of odds: 0 is even, and 256 is e to 1."""

    def __init__(self, table: bytes) -> None:
        self.table = table
        self.inputs = ints(table[0])
        self.first = ints(table[1])
        self.second = ints(table[2])
        self.scores = ints(table[3])


@micropython.viper
def _scale(table: ptr8, at: int, features: ptr32, count: int, inputs: ptr32):
    """A feature's scale is its usual value, in steps of 32, and a gain in Q4. Safe for features within 2**22."""
    for k in range(count):
        value = ((features[k] - 32 * (table[at] - _ZERO)) * table[at + 1]) >> 4
        inputs[k] = -_LIMIT if value < -_LIMIT else _LIMIT if value > _LIMIT else value
        at += 2


def standardise(network: Network, features: ptr32) -> None:
    """Make inputs of `features`, each with a mean near 0 and a spread near 1, so that a byte can weigh any of them."""
    _scale(network.table, len(network.table) - 2 * len(features), features, len(features), network.inputs)


@micropython.viper
def _layer(table: ptr8, inputs: ptr32, at: int, width: int, units: ptr32, height: int, low: int) -> int:
    """Fill `units` from the rows that start at `at`, and return where those end. `width` is a multiple of 4.

    Sums round down, and stay below 2**30 for up to 64 inputs within 2**15.
    """
    offset = _BIAS_INPUT  # every stored weight is _ZERO too large, which adds the same to each unit's sum
    for k in range(width):
        offset += inputs[k]
    offset *= _ZERO
    for unit in range(height):
        total = table[at] * _BIAS_INPUT - offset
        at += 1
        for k in range(0, width, 4):  # on a Pico, a pass through the loop costs nearly as much as a product
            total += table[at] * inputs[k] + table[at + 1] * inputs[k + 1]
            total += table[at + 2] * inputs[k + 2] + table[at + 3] * inputs[k + 3]
            at += 4
        total >>= _WEIGHT_BITS
        units[unit] = low if total < low else _LIMIT if total > _LIMIT else total
    return at


def evaluate(network: Network) -> int:
    """Fill the scores from the inputs, and return the first."""
    table, first, second = network.table, network.first, network.second
    at = _layer(table, network.inputs, _SIZES, len(network.inputs), first, len(first), 0)
    at = _layer(table, first, at, len(first), second, len(second), 0)
    _layer(table, second, at, len(second), network.scores, len(network.scores), -_LIMIT)
    return network.scores[0]
