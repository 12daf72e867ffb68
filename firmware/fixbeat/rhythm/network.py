"""A small neural network in integers: one hidden layer of rectifiers. `fitting/perceptron.py` makes its weights."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32

_INPUTS = const(0)  # a table of weights starts with the network's size
_HIDDEN = const(1)
_OUTPUTS = const(2)
_HEADER = const(3)

INPUT_LIMIT = const(4095)
HIDDEN_LIMIT = const(8191)
WEIGHT_BITS = const(12)
SCORE_ONE = const(256)


@micropython.viper
def evaluate(inputs: ptr32, hidden: ptr32, scores: ptr32, weights: ptr32):
    """Fill `scores` with natural log-odds in Q8.

    After the header, `weights` has a row for each hidden unit and then for each output: a bias, and a Q12 weight
    for each input. Sums round down, and hidden units saturate far beyond their usual range. The fitting script
    proves that no sum leaves 32 bits while inputs stay within ±INPUT_LIMIT.
    """
    width = weights[_INPUTS]
    height = weights[_HIDDEN]
    row = _HEADER
    for unit in range(height):
        total = weights[row]
        row += 1
        for k in range(width):
            total += weights[row + k] * inputs[k]
        row += width
        total = total >> WEIGHT_BITS if total > 0 else 0
        hidden[unit] = total if total < HIDDEN_LIMIT else HIDDEN_LIMIT
    for output in range(weights[_OUTPUTS]):
        total = weights[row]
        row += 1
        for k in range(height):
            total += weights[row + k] * hidden[k]
        row += height
        scores[output] = total >> WEIGHT_BITS


class Network:
    """The buffers that `evaluate` takes."""

    def __init__(self, table: tuple[int, ...]) -> None:
        self.weights = array("i", table)
        self.inputs = ints(table[_INPUTS])
        self.hidden = ints(table[_HIDDEN])
        self.scores = ints(table[_OUTPUTS])
