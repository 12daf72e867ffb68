"""Turns a fitted table into the network that `network.evaluate` takes. Only set-up uses it."""

from array import array

from fixbeat.buffers import SHORT_ZERO, ints
from fixbeat.rhythm.network import LONG_WEIGHT, Network


def new_network(table: tuple[int, ...]) -> Network:
    """`table` has the numbers of inputs, hidden units and outputs, and then a row for each hidden unit and each output.

    A row is a bias and Q12 weights. Nearly all fit 16 bits. Hidden units that no output listens to are left out.
    """
    width, height, outputs = table[:3]
    first_output = 3 + height * (width + 1)
    output_rows = range(first_output, len(table), height + 1)
    heard = [unit for unit in range(height) if any(table[row + 1 + unit] for row in output_rows)]
    packed = array("H")

    def pack(weights: tuple[int, ...] | list[int]) -> None:
        for weight in weights:
            if abs(weight) < SHORT_ZERO:
                packed.append(weight + SHORT_ZERO)
            else:
                packed.extend(array("H", (LONG_WEIGHT, (weight >> 16) + SHORT_ZERO, weight & 0xFFFF)))

    for unit in heard:
        row = 3 + unit * (width + 1)
        pack(table[row : row + width + 1])
    for row in output_rows:
        pack([table[row]] + [table[row + 1 + unit] for unit in heard])
    return packed, ints(len(heard)), ints(outputs)
