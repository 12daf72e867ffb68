"""The firmware's networks in PyTorch: their training, and their tables for `fixbeat.network`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.network import standardised

Array = NDArray[Any]

_format = load("cpython", "fixbeat.network")
_WEIGHT_ONE = 2**_format._WEIGHT_BITS
_BIAS_ONE = _WEIGHT_ONE * 256 / _format._BIAS_INPUT
_BATCH = 1024
_ROUNDS = 12  # of choosing the hard examples
_ROUNDED_FROM = 0.85  # of the steps
_LINE_BYTES = 28

torch.set_num_threads(1)  # more would sum in another order on another machine


@dataclass
class Examples:
    """A row for each example. `targets` has a column for each score: 1 for yes, 0 for no, and NaN for unknown."""

    inputs: Array
    targets: Array
    importance: Array | float = 1.0


def new_network(sizes: tuple[int, int, int, int], seed: int = 0) -> torch.nn.Sequential:
    """`sizes` counts the inputs, first units, second units and scores. Units come in fours."""
    torch.manual_seed(seed)
    return torch.nn.Sequential(*(torch.nn.Linear(sizes[k], sizes[k + 1]) for k in range(3)))


def weights_of(network: torch.nn.Sequential, rounded: bool) -> list[tuple[torch.Tensor, torch.Tensor]]:
    """Weights and biases. With `rounded` they act as the bytes that they will become, yet learn in small steps."""

    def as_byte(values: Any, one: float) -> torch.Tensor:
        return values + ((values * one).round() / one - values).detach() if rounded else values

    return [(as_byte(layer.weight, _WEIGHT_ONE), as_byte(layer.bias, _BIAS_ONE)) for layer in network]


def forward(weights: list[tuple[torch.Tensor, torch.Tensor]], values: torch.Tensor) -> torch.Tensor:
    for layer in weights[:-1]:
        values = torch.nn.functional.linear(values, *layer).relu()
    return torch.nn.functional.linear(values, *weights[-1])


def descend(
    network: torch.nn.Sequential, loss_at: Callable[[int, bool], torch.Tensor], steps: int, decay: float
) -> None:
    """Adam, with the weights kept within a byte. `loss_at` is told the step, and whether to round the weights."""
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.008, total_steps=steps, pct_start=0.1)
    for step in range(steps):
        optimiser.zero_grad()
        loss_at(step, step >= _ROUNDED_FROM * steps).backward()
        optimiser.step()
        schedule.step()
        for values in network.parameters():
            values.data.clamp_(-127 / _WEIGHT_ONE, 127 / _WEIGHT_ONE)


def train(
    network: torch.nn.Sequential, examples: Examples, steps: int, decay: float, mislabelled: float = 0, seed: int = 0
) -> None:
    """Minimise the cross-entropy. Most examples are easy, so those are drawn seldom and then count for more.

    An example stops pulling once the network gives its label a chance below about `mislabelled`.
    """
    rng = np.random.default_rng(seed)
    inputs = torch.from_numpy(examples.inputs)
    signs = torch.from_numpy(np.where(examples.targets == 1, 1, -1).astype(np.float32))
    importance = torch.from_numpy((~np.isnan(examples.targets) * examples.importance).astype(np.float32))
    importance /= importance.sum(dim=1).mean()
    round_steps = -(-steps // _ROUNDS)
    batches: list[tuple[torch.Tensor, torch.Tensor]] = []

    def draw() -> None:
        with torch.no_grad():
            scores = torch.cat([forward(weights_of(network, False), part / 256) for part in inputs.split(4096)])
        chances = (importance * ((-signs * scores).sigmoid().sqrt() + 0.04)).sum(dim=1).double().numpy()
        drawn = np.repeat(np.arange(len(chances)), rng.multinomial(round_steps * _BATCH, chances / chances.sum()))
        drawn = rng.permutation(drawn)
        pulls = importance[drawn] * torch.from_numpy(chances.mean() / chances[drawn, None]).float()
        batches[:] = zip(torch.from_numpy(drawn).split(_BATCH), pulls.split(_BATCH), strict=True)

    def loss_at(step: int, rounded: bool) -> torch.Tensor:
        if step % round_steps == 0 or step == round_steps // 4:  # at first every example is hard
            draw()
        rows, pulls = batches[step % round_steps]
        odds = signs.index_select(0, rows) * forward(weights_of(network, rounded), inputs.index_select(0, rows) / 256)
        belief = (odds.sigmoid() + mislabelled).log() if mislabelled else torch.nn.functional.logsigmoid(odds)
        return -(pulls * belief).sum() / _BATCH

    descend(network, loss_at, steps, decay)


def scales_of(features: Array) -> Array:
    """For `standardise` in the firmware: a row of two bytes for each column of `features`."""
    sample = features[:: max(len(features) // 200_000, 1)]
    centres, gains_q4 = sample.mean(axis=0) / 32 + _format._ZERO, 16 * 256 / (sample.std(axis=0) + 1)
    return np.rint(np.column_stack([centres, gains_q4])).clip(1, 255).astype(np.int32)


def fit(examples: Examples, units: tuple[int, int], steps: int, decay: float, mislabelled: float = 0) -> bytes:
    """The table of a network that standardises its inputs."""
    scales = scales_of(examples.inputs)
    inputs = standardised(scales, examples.inputs).astype(np.int16)
    network = new_network((inputs.shape[1], *units, examples.targets.shape[1]))
    train(network, Examples(inputs, examples.targets, examples.importance), steps, decay, mislabelled)
    return table_of(network, scales)


def table_of(network: torch.nn.Sequential, scales: Array | None = None) -> bytes:
    """Inputs with no weight fill the first layer up to a multiple of 4."""
    weights = [(weight.detach().numpy(), bias.detach().numpy()) for weight, bias in weights_of(network, False)]
    layers = [
        np.column_stack([bias * _BIAS_ONE, np.pad(weight * _WEIGHT_ONE, ((0, 0), (0, -weight.shape[1] % 4)))])
        for weight, bias in weights
    ]
    sizes = [layers[0].shape[1] - 1, *map(len, layers)]
    rows = np.rint(np.concatenate([layer.ravel() for layer in layers])).astype(int) + _format._ZERO
    return bytes(sizes + rows.tolist() + ([] if scales is None else scales.ravel().tolist()))


def module_text(**tables: bytes) -> str:
    """The source of a firmware module that holds these tables."""
    text = '"""Fitted numbers for `fixbeat.network`, as tools/fitting wrote them."""\n'
    for name, table in tables.items():
        lines = [table[at : at + _LINE_BYTES].hex(" ") for at in range(0, len(table), _LINE_BYTES)]
        text += f"\n{name} = (\n" + "".join('    b"\\x' + line.replace(" ", "\\x") + '"\n' for line in lines) + ")\n"
    return text
