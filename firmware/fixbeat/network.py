"""A small neural network in integers: one hidden layer of rectifiers. `tools/fitting` makes its weights."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32
from fixbeat.records import Record

INPUT_LIMIT = const(4095)
HIDDEN_LIMIT = const(8191)
WEIGHT_BITS = const(12)
SCORE_ONE = const(256)
_LONG_WEIGHT = const(0)  # among the 16-bit weights: the next two words are the high and the low half of one

_SCORE_LIMIT = const(1 << (31 - WEIGHT_BITS))  # beyond what any sum can give


_HEADER = const(3)  # a table starts with the numbers of inputs, hidden units and outputs


def pack(table: list[int]) -> ptr16:
    """A fitted table in half the memory. After the header, it has a bias and Q12 weights for each unit in turn."""
    packed = array("H", table[:_HEADER])
    for k in range(_HEADER, len(table)):
        weight = table[k]
        if abs(weight) < SHORT_ZERO:
            packed.append(weight + SHORT_ZERO)
        else:
            packed.extend(array("H", (_LONG_WEIGHT, (weight >> 16) + SHORT_ZERO, weight & 0xFFFF)))
    return packed


class Network(Record):
    def __init__(self, packed: ptr16) -> None:
        self.weights = packed  # only ever read, so records may share them
        self.hidden = ints(packed[1])
        self.scores = ints(packed[2])


@micropython.viper
def _layer(weights: ptr16, at: int, inputs: ptr32, width: int, units: ptr32, height: int, low: int, high: int) -> int:
    """Fill `units` from the rows that start at `at`, within `low` and `high`. Returns where those rows end."""
    zero = int(SHORT_ZERO)
    for unit in range(height):
        total = 0
        for k in range(-1, width):  # the bias comes first
            weight = weights[at] - zero
            at += 1
            if weight == _LONG_WEIGHT - zero:
                weight = ((weights[at] - zero) << 16) + weights[at + 1]
                at += 2
            total += weight * inputs[k] if k >= 0 else weight
        total >>= WEIGHT_BITS
        units[unit] = low if total < low else high if total > high else total
    return at


def evaluate(network: Network, inputs: ptr32) -> int:
    """Fill the network's scores with natural log-odds in Q8, and return the first.

    Sums round down, and hidden units saturate far beyond their usual range. The fitting script proves that no sum
    leaves 32 bits while inputs stay within ±INPUT_LIMIT.
    """
    hidden, scores = network.hidden, network.scores
    at = _layer(network.weights, _HEADER, inputs, len(inputs), hidden, len(hidden), 0, HIDDEN_LIMIT)
    _layer(network.weights, at, hidden, len(hidden), scores, len(scores), -_SCORE_LIMIT, _SCORE_LIMIT)
    return scores[0]
