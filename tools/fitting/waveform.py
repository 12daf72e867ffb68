"""The network behind `vf`, `noise` and `asystole`."""

from dataclasses import dataclass
from pathlib import Path

import networks
import numpy as np
from folds import FOLDS
from networks import Array
from waveform_clips import SAMPLES, STEPS, Clip, Clips

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.options import Options
from fixbeat_sim.reference.events import window_sums

MODULE = "quality.waveform_weights"
FOLDERS = ("cinc2015", "cinc2017", "cpr", "cudb", "ludb", "mitdb", "nstdb", "svdb", "vfdb")
REPORTS = ("fibrillation", "bedside", "real_arrests")

_layout = load("jit", "fixbeat.quality.waveform")
_odds = load("jit", "fixbeat.quality.odds")
_WEIGHT_OF_YES = (2, 2, 1)  # for each output; there are fewer clips of fibrillation and of noise
_WEIGHT_OF_COMPRESSIONS_ALONE = 5  # the hardest case to tell from fibrillation
_WEIGHT_OF_FAINT_VF = 0.1  # small and hissing, it looks just like a weak rhythm in noise
_FAINT_SLOPE = 172  # about that of 0.15 mV RMS at 5 Hz
_HISSING_QUANTILE = 0.6


@dataclass(frozen=True)
class Examples:
    inputs: Array
    targets: Array
    folds: Array  # a column for each fold: is one of its patients in the example?


def examples_of(clip: Clip) -> tuple[Array, Array, Array]:
    """The network's inputs at each step of a clip, with their targets and folds."""
    options = Options.of(**clip.options)
    chain = load("jit", "fixbeat.chain").Chain(SAMPLES)
    load("jit", "fixbeat.filters").attach(chain, options.config())
    artifact, _ = load("jit", "fixbeat.cpr").attach(chain, options.config()["cpr"])
    chain.add(load("jit", "fixbeat.quality.contact").Contact(chain.raw, None, chain.delay_samples))
    chain.add(_layout.Waveform(chain.raw, chain.ecg, artifact, chain.streams["contact"], chain.delay_samples))
    np.asarray(chain.raw)[:] = to_microvolts(clip.signal_mv)
    aux = options.cpr.aux(FS_HZ, SAMPLES, [])
    np.asarray(chain.aux)[:] = 0 if aux is None else aux
    chain.process(SAMPLES)

    seconds = chain.events["second"]
    features = seconds.records["features"][1 : seconds.count]  # the first comes before any signal
    fresh = features[:, _layout.LOST] <= _odds._MOST_LOST_SAMPLES
    inputs = window_sums(features[fresh])
    targets = np.broadcast_to(clip.targets, (STEPS, 3))[:-1][fresh].astype(np.float32)  # the last is not yet reported
    if clip.options.get("find_compressions") and clip.compressed:  # until they are found, they hide the heart
        targets[~_compressing(inputs)] = np.nan if clip.targets[0] else (0, np.nan, np.nan)
    folds = [fold in clip.folds for fold in range(FOLDS)]
    return inputs.astype(np.int16), targets, np.tile(folds, (len(inputs), 1))


def _compressing(inputs: Array) -> Array:
    return inputs[:, _layout.ARTIFACT - _layout.SLOPE] > 0


def collect(data: Path) -> Examples:
    return Examples(*map(np.concatenate, zip(*map(examples_of, Clips(data)), strict=True)))


def fit(examples: Examples, without_fold: int | None) -> str:
    chosen = slice(None) if without_fold is None else ~examples.folds[:, without_fold]
    inputs, targets = examples.inputs[chosen], examples.targets[chosen]
    importance = np.where(targets == 1, _WEIGHT_OF_YES, 1.0)
    importance[(targets[:, 2] == 1) & _compressing(inputs)] *= _WEIGHT_OF_COMPRESSIONS_ALONE
    fibrillating, slope, hiss = targets[:, 0] == 1, inputs[:, 0], inputs[:, _layout._HISS - _layout.SLOPE]
    faint = (slope < _odds._WINDOW_STEPS * _FAINT_SLOPE) & (hiss > np.quantile(hiss[fibrillating], _HISSING_QUANTILE))
    importance[fibrillating & faint & ~_compressing(inputs), 0] *= _WEIGHT_OF_FAINT_VF
    table = networks.fit(networks.Examples(inputs, targets, importance), (28, 12), 36_000, decay=0.15, mislabelled=0.01)
    return networks.module_text(TABLE=table)
