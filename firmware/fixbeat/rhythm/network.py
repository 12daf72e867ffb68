"""A small neural network in integers: one hidden layer of rectifiers. `fitting/perceptron.py` makes its weights."""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ptr16, ptr32

Network = tuple  # for annotations only: the packed weights, the hidden units and the scores
SCORES = const(2)

INPUT_LIMIT = const(4095)
HIDDEN_LIMIT = const(8191)
WEIGHT_BITS = const(12)
SCORE_ONE = const(256)
LONG_WEIGHT = const(0)  # among the 16-bit weights: the next two words are the high and the low half of one

_SCORE_LIMIT = const(1 << (31 - WEIGHT_BITS))  # beyond what any sum can give


@micropython.viper
def _layer(weights: ptr16, at: int, inputs: ptr32, width: int, units: ptr32, height: int, low: int, high: int) -> int:
    """Fill `units` from the rows that start at `at`, within `low` and `high`. Returns where those rows end."""
    for unit in range(height):
        total = 0
        for k in range(-1, width):  # the bias comes first
            weight = weights[at] - SHORT_ZERO
            at += 1
            if weight == LONG_WEIGHT - SHORT_ZERO:
                weight = ((weights[at] - SHORT_ZERO) << 16) + weights[at + 1]
                at += 2
            total += weight * inputs[k] if k >= 0 else weight
        total >>= WEIGHT_BITS
        units[unit] = low if total < low else high if total > high else total
    return at


@micropython.bytecode
def evaluate(network: Network, inputs: ptr32) -> int:
    """Fill the network's scores with natural log-odds in Q8, and return the first.

    Sums round down, and hidden units saturate far beyond their usual range. The fitting script proves that no sum
    leaves 32 bits while inputs stay within ±INPUT_LIMIT.
    """
    weights, hidden, scores = network
    at = _layer(weights, 0, inputs, len(inputs), hidden, len(hidden), 0, HIDDEN_LIMIT)
    _layer(weights, at, hidden, len(hidden), scores, len(scores), -_SCORE_LIMIT, _SCORE_LIMIT)
    return scores[0]
