"""The network that finds the boundaries of the waves in an average beat."""

from dataclasses import dataclass
from pathlib import Path

import networks
import numpy as np
import torch
import wave_examples
from folds import fold_of
from networks import Array

from fixbeat_sim.reference import waves
from fixbeat_sim.synthetic.dice import Dice

MODULE = "waves.weights"
FOLDERS = ("ludb", "qtwaves", "chapman")
REPORTS = ("waves",)

_UNITS = (24, 12)
_STEPS, _BATCH, _DECAY = 16_000, 48, 0.02
_SPREADS = np.array([2, 1.7, 1.7, 2.2])  # how far a cardiologist's mark may be off, in samples
_DOUBT = 0.01  # the share of each label that goes to "no such wave". It keeps the scores within a byte
_P_HANDICAP = 1  # is taken from the scores for P, since a false PR misleads more than a missing one


@dataclass
class Beats:
    inputs: Array  # for each average beat and each place in it
    boundaries: Array
    folds: Array


def collect(data: Path) -> Beats:
    dice, rows = Dice(0), []
    for source in (source for folder in FOLDERS for source in wave_examples.sources(data / folder)):
        for mean, places in filter(None, (wave_examples.play(source, dice) for _ in range(source.plays))):
            rows.append((waves.inputs(mean).astype(np.int16), places, fold_of(source.record)))
    return Beats(*map(np.array, zip(*rows, strict=True)))


def fit(beats: Beats, without_fold: int | None) -> str:
    """Minimise the cross-entropy of a softmax over the places, in which "no such wave" has a score of 0."""
    torch.set_flush_denormal(True)  # the odds of distant places would slow every sum down
    distances = (waves.PLACES - beats.boundaries[:, :, None]) / _SPREADS[:, None]
    nearness = np.nan_to_num(np.exp(-(distances**2) / 2)) * waves.SEARCHED
    shares = torch.from_numpy(nearness / (nearness.sum(axis=2, keepdims=True) + 1e-9)).float()
    known = torch.from_numpy(~np.isnan(beats.boundaries))
    unplaced = torch.from_numpy(beats.boundaries == wave_examples.SOMEWHERE)
    barred = torch.from_numpy(-30.0 * ~waves.SEARCHED).float()
    inputs = torch.from_numpy(beats.inputs)
    batches = torch.from_numpy(Dice(0).choice(np.flatnonzero(beats.folds != without_fold), (_STEPS, _BATCH)))
    network = networks.new_network((inputs.shape[2], *_UNITS, 4))

    def loss_at(step: int, rounded: bool) -> torch.Tensor:
        rows = batches[step]
        scores = networks.forward(networks.weights_of(network, rounded), inputs.index_select(0, rows) / 256)
        scores = scores.transpose(1, 2).contiguous() + barred
        anywhere = scores.logsumexp(2)
        right = torch.where(unplaced[rows], anywhere, (shares[rows] * scores).sum(2)) * (1 - _DOUBT)
        return ((torch.nn.functional.softplus(anywhere) - right) * known[rows]).mean()

    networks.descend(network, loss_at, _STEPS, _DECAY)
    network.get_parameter("2.bias").data[0] -= _P_HANDICAP
    return networks.module_text(TABLE=networks.table_of(network))
