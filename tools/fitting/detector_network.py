"""The detector's networks in PyTorch: their training, and their tables for `layers.py` in the firmware."""

import numpy as np
import torch
from detector_examples import Examples

from fixbeat_sim.engines.loader import load

_EPOCH_EXAMPLES = 500_000
_BATCH = 1024

_format = load("cpython", "fixbeat.detectors.adaptive.layers")
_WEIGHT_ONE = 2**_format._WEIGHT_BITS
_BIAS_ONE = _WEIGHT_ONE * 256 / _format._BIAS_INPUT


def new_network(sizes: tuple[int, int, int]) -> torch.nn.Sequential:
    inputs, first, second = sizes
    linear, rectifier = torch.nn.Linear, torch.nn.ReLU()
    return torch.nn.Sequential(linear(inputs, first), rectifier, linear(first, second), rectifier, linear(second, 1))


def _layers(network: torch.nn.Sequential) -> list[torch.nn.Linear]:
    return [layer for layer in network if isinstance(layer, torch.nn.Linear)]


def table_of(network: torch.nn.Sequential) -> bytes:
    layers = _layers(network)
    rows = [torch.column_stack([layer.bias * _BIAS_ONE, layer.weight * _WEIGHT_ONE]).ravel() for layer in layers]
    weights = torch.cat(rows).round().int() + _format._WEIGHT_ZERO
    return bytes([layer.in_features for layer in layers] + weights.tolist())


def _forward(network: torch.nn.Sequential, inputs: torch.Tensor, rounded: bool) -> torch.Tensor:
    """With `rounded`, the weights act as the bytes that they will become, yet still learn in small steps."""
    values = inputs / 256
    layers = _layers(network)
    for layer in layers:
        weight: torch.Tensor = layer.weight
        bias: torch.Tensor = layer.bias
        if rounded:
            weight = weight + ((weight * _WEIGHT_ONE).round() / _WEIGHT_ONE - weight).detach()
            bias = bias + ((bias * _BIAS_ONE).round() / _BIAS_ONE - bias).detach()
        values = torch.nn.functional.linear(values, weight, bias)
        values = values if layer is layers[-1] else values.relu()
    return values[:, 0]


def train(network: torch.nn.Sequential, examples: Examples, epochs: int, rng: np.random.Generator) -> None:
    """Adam on the cross-entropy. Most examples are easy, so those are drawn seldom and then count for more."""
    inputs, labels = torch.from_numpy(examples.inputs), torch.from_numpy(examples.labels).float()
    steps = _EPOCH_EXAMPLES // _BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.008, total_steps=epochs * steps, pct_start=0.1)
    for epoch in range(epochs):
        if epoch % 4 == 1 or epoch == 0:
            with torch.no_grad():
                scores = torch.cat([_forward(network, part, False) for part in inputs.split(4096)])
            chances = ((scores.sigmoid() - labels).abs().sqrt() + 0.04).double().numpy()
            importance = torch.from_numpy(chances.mean() / chances).float()
        drawn = np.repeat(np.arange(len(chances)), rng.multinomial(steps * _BATCH, chances / chances.sum()))
        for batch in torch.from_numpy(rng.permutation(drawn)).split(_BATCH):
            scores = _forward(network, inputs.index_select(0, batch), rounded=epoch >= 0.85 * epochs)
            loss = torch.nn.functional.binary_cross_entropy_with_logits(scores, labels[batch], importance[batch])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            for values in network.parameters():
                values.data.clamp_(-127 / _WEIGHT_ONE, 127 / _WEIGHT_ONE)
