"""Fits a network with one hidden layer, and turns it into the integer table that `fixbeat.network` runs."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.network import scores as scores

Array = NDArray[Any]

_network = load("cpython", "fixbeat.network")
_BATCH = 256
_FIRST_STEP = 0.01


def fit(
    inputs: Array,
    targets: Array,
    importance: Array | None = None,
    *,
    hidden: int = 16,
    steps: int = 4000,
    decay: float = 1e-3,
    mislabelled: float = 0.0,
    seed: int = 0,
) -> list[int]:
    """The table for integer `inputs` (a row an example) and `targets` (a column an output: 0, 1, or NaN for unknown).

    Adam minimises the cross-entropy, weighted by `importance`. With `mislabelled` above 0, an example stops pulling
    once the network gives its label less than about that probability.
    """
    rng = np.random.default_rng(seed)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1
    standard = ((inputs - mean) / spread).astype(np.float32)
    pull = (~np.isnan(targets) * (1 if importance is None else importance) / _BATCH).astype(np.float32)
    wanted = targets == 1
    sizes = [(inputs.shape[1], hidden), (hidden, targets.shape[1])]
    first, second = (rng.normal(0, rows**-0.5, (rows, columns)).astype(np.float32) for rows, columns in sizes)
    first_bias, second_bias = (np.zeros(columns, np.float32) for _, columns in sizes)
    moments = [(part, np.zeros_like(part), np.zeros_like(part)) for part in (first, first_bias, second, second_bias)]
    for step in range(steps):
        batch = rng.integers(len(standard), size=_BATCH)
        x = standard[batch]
        units = np.maximum(x @ first + first_bias, 0)
        chance = 1 / (1 + np.exp(-np.clip(units @ second + second_bias, -15, 15)))
        belief = np.where(wanted[batch], chance, 1 - chance)
        error = (chance - wanted[batch]) * pull[batch] * belief / (belief + mislabelled + 1e-12)
        back = error @ second.T * (units > 0)
        slopes = (x.T @ back + decay * first, back.sum(axis=0), units.T @ error + decay * second, error.sum(axis=0))
        for (part, drift, power), slope in zip(moments, slopes, strict=True):
            drift += 0.1 * (slope - drift)
            power += 0.01 * (slope * slope - power)
            part -= _FIRST_STEP * (1 - step / steps) * drift / (np.sqrt(power) + 1e-6)
    return to_table(first, first_bias, second, second_bias, mean, spread)


def to_table(
    first: Array, first_bias: Array, second: Array, second_bias: Array, mean: Array, spread: Array
) -> list[int]:
    """The integer table of a float network whose inputs were standardised as (input - mean) / spread."""
    one = _network.SCORE_ONE  # hidden units are in Q8, like the scores
    first_layer = np.vstack([first_bias - mean / spread @ first, first / spread[:, None]]) * one
    # A rectifier can be scaled down and its outgoing weights up, so one that could overflow gives up some precision.
    worst = np.abs(first_layer[0]) + _network.INPUT_LIMIT * np.abs(first_layer[1:]).sum(axis=0)
    shrink = np.maximum(worst / (0.99 * 2 ** (31 - _network.WEIGHT_BITS)), 1)
    return _table(first_layer / shrink, np.vstack([second_bias * one, second * shrink[:, None]]))


def _table(*layers: Array) -> list[int]:
    """Round both layers (a bias row above the weights), and prove that no sum can leave 32 bits."""
    first, second = (np.rint(layer * 2**_network.WEIGHT_BITS).astype(np.int64) for layer in layers)
    largest = np.full(len(first) - 1, _network.INPUT_LIMIT)
    for layer in (first, second):
        sums = np.abs(layer[0]) + largest @ np.abs(layer[1:])
        if sums.max() >= 2**31:
            raise OverflowError("the weights are too large for 32 bits; scale the inputs up, or raise the decay")
        largest = np.minimum(sums >> _network.WEIGHT_BITS, _network.HIDDEN_LIMIT)
    return [len(first) - 1, *second[1:].shape, *first.T.ravel().tolist(), *second.T.ravel().tolist()]


def write_module(path: Path, docstring: str, tables: Mapping[str, Sequence[int]]) -> None:
    """Write the tables as a module. They are lists, since a board would keep a tuple beside the packed copy."""
    lines = [f'"""{docstring}"""', "", "from fixbeat.network import pack", "", "# fmt: off"]
    for name, table in tables.items():
        numbers = ", ".join(map(str, table)) + ","
        lines += [f"{name} = pack([", textwrap.indent(textwrap.fill(numbers, 116), "    "), "])"]
    path.write_text("\n".join([*lines, "# fmt: on", ""]))
