"""Fits a network with a memory: its further outputs are averaged over time, and come back as inputs."""

import numpy as np
import perceptron
from adam import Adam
from perceptron import Array

_BATCH = 64
_FIRST_STEP = 0.01
_MEMORY_LIMIT = 16  # the firmware's limit on an input, as a plain number
_ONE_Q8 = 256


def fit(
    inputs: Array, wanted: Array, importance: Array, *, hidden: int, memories: int, steps: int, decay: float, seed: int
) -> list[int]:
    """The table for integer `inputs` (clip, time, input) and the answers `wanted` (clip, time).

    Memory k moves 2**-(k + 1) of the way to output k + 1 at each time. Adam minimises the weighted cross-entropy of
    output 0, with the slopes carried back through time.
    """
    rng = np.random.default_rng(seed)
    mean, spread = inputs.mean(axis=(0, 1)), inputs.std(axis=(0, 1)) + 1
    standard = ((inputs - mean) / spread).astype(np.float32)
    width = len(mean) + memories
    first = rng.normal(0, width**-0.5, (width, hidden)).astype(np.float32)
    second = rng.normal(0, 0.5 * hidden**-0.5, (hidden, 1 + memories)).astype(np.float32)
    parts = (first, np.zeros(hidden, np.float32), second, np.zeros(1 + memories, np.float32))
    adam = Adam(parts, steps, _FIRST_STEP, decay)
    for _ in range(steps):
        batch = rng.integers(len(standard), size=_BATCH)
        slopes = _slopes(parts, standard[batch].swapaxes(0, 1), wanted[batch].T, importance[batch].T)
        shrink = min(1, sum(float(np.sum(slope**2)) for slope in slopes) ** -0.5)  # through time, slopes can explode
        adam.move([shrink * slope for slope in slopes])
    return perceptron.to_table(
        *parts, np.pad(mean, (0, memories)), np.pad(spread, (0, memories), constant_values=_ONE_Q8)
    )


def _slopes(parts: tuple[Array, ...], inputs: Array, wanted: Array, importance: Array) -> list[Array]:
    """Of the loss, for each part. Time runs along the first axis."""
    first, first_bias, second, second_bias = parts
    times, clips, width = inputs.shape
    speeds = (0.5 ** np.arange(1, second.shape[1])).astype(np.float32)
    recall, store = first[width:], second[:, 1:] * speeds
    units = inputs @ first[:width] + first_bias
    memory = np.zeros((times + 1, clips, len(speeds)), np.float32)
    for t in range(times):
        np.maximum(units[t] + memory[t] @ recall, 0, out=units[t])
        moved = memory[t] * (1 - speeds) + units[t] @ store + second_bias[1:] * speeds
        memory[t + 1] = np.minimum(np.maximum(moved, -_MEMORY_LIMIT), _MEMORY_LIMIT)

    chance = 1 / (1 + np.exp(-np.clip(units @ second[:, 0] + second_bias[0], -15, 15)))
    error = ((chance - wanted) * importance / wanted.size).astype(np.float32)
    at_units, at_memory = error[..., None] * second[:, 0], np.zeros_like(memory)
    active, free = units > 0, np.abs(memory) < _MEMORY_LIMIT
    for t in reversed(range(times)):
        at_units[t] = (at_units[t] + at_memory[t + 1] @ store.T) * active[t]
        at_memory[t] = (at_memory[t + 1] * (1 - speeds) + at_units[t] @ recall.T) * free[t]

    at_outputs = np.dstack([error, at_memory[1:] * speeds])
    slopes = []
    for fed, pull in ((np.dstack([inputs, memory[:-1]]), at_units), (units, at_outputs)):
        slopes += [np.tensordot(fed, pull, axes=((0, 1), (0, 1))), pull.sum(axis=(0, 1))]
    return slopes
