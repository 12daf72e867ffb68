"""Fits a network with a memory: its further scores are averaged over time, and come back as inputs."""

import networks
import numpy as np
import torch
from networks import Array

from fixbeat_sim.reference.network import standardised

_BATCH = 96
_STEEPEST = 0.3  # carried back through time, a slope can explode
_UNSCALED = (128, 16)  # the scale that leaves an input as it is


def fit(
    inputs: Array, wanted: Array, importance: Array, *, units: tuple[int, int], memories: int, steps: int, decay: float
) -> bytes:
    """The table for integer `inputs` (clip, time, input) and the answers `wanted` (clip, time).

    Memory k moves 2**-(k + 1) of the way to score k + 1 at each time. Score 0 is the answer.
    """
    rng = np.random.default_rng(0)
    scales = networks.scales_of(inputs.reshape(-1, inputs.shape[-1]))
    parts = (standardised(scales, inputs) / 256, wanted, importance)
    clips = [torch.from_numpy(part.astype(np.float32)) for part in parts]
    network = networks.new_network((len(scales) + memories, *units, 1 + memories))
    for values in network.parameters():
        values.register_hook(lambda slope: slope / slope.norm().clamp(min=_STEEPEST) * _STEEPEST)
    speeds = 0.5 ** torch.arange(1, 1 + memories)

    def loss_at(_step: int, rounded: bool) -> torch.Tensor:
        batch = rng.integers(len(inputs), size=_BATCH)
        seen, answers, pulls = (part[batch] for part in clips)
        weights = networks.weights_of(network, rounded)
        memory, scores = torch.zeros(_BATCH, memories), []
        for now in seen.unbind(1):
            scores.append(networks.forward(weights, torch.cat([now, memory], dim=1)))
            memory = memory.lerp(scores[-1][:, 1:], speeds)
        return torch.nn.functional.binary_cross_entropy_with_logits(torch.stack(scores, 1)[..., 0], answers, pulls)

    networks.descend(network, loss_at, steps, decay)
    return networks.table_of(network, np.vstack([scales, [_UNSCALED] * memories]))
