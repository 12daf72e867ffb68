"""The short loops that the rules share. These are machine code, so that the rules can be bytecode, a third the size."""

import micropython

from fixbeat.buffers import ptr32


@micropython.viper
def dot(first: ptr32, second: ptr32, first_at: int, second_at: int, count: int) -> int:
    """The sum of the products of two runs of values. Exact; safe for 63 values within +-4096."""
    total = 0
    for k in range(count):
        total += first[first_at + k] * second[second_at + k]
    return total


@micropython.viper
def clip(values: ptr32, count: int, limit: int):
    """Bring the first `count` values within +-limit."""
    for k in range(count):
        if values[k] > limit:
            values[k] = limit
        elif values[k] < 0 - limit:
            values[k] = 0 - limit


@micropython.viper
def push(values: ptr32, first: int, count: int, newest: int) -> int:
    """Put a value in front of the list of `count` at `first`, whose last drops out. Returns the list's new sum."""
    total = 0
    for k in range(first, first + count):
        total += newest
        values[k], newest = newest, values[k]
    return total
