"""The network that finds atrial fibrillation."""

from typing import Any

import networks
import numba
import numpy as np
from beat_clips import FOLDERS as FOLDERS
from beat_clips import Clip
from beat_clips import collect as collect
from networks import Array

from fixbeat_sim.engines.loader import load

MODULE = "beats.af_weights"
REPORTS = ("beats", "short_af", "rhythms")

_IMPORTANCE = {  # of a beat from each source
    "first lead": 3,
    "second lead": 1.5,
    "mixed lead": 1,
    "noisy": 1,
    "simulated": 1.5,
    "drawn": 2,
    "strip, class A": 30,
    "strip, class N": 10,
    "strip, class O": 5,
    "strip, class ~": 3,
}
_STRIP_BEATS, _WEIGHT_OF_STRIP = 40, 3  # else the strips alone would teach what to make of a short record

_atrial = load("jit", "fixbeat.beats.atrial")
_check_atria, _pass_time = _atrial.check_atria, _atrial.pass_time


def fit(clips: list[Clip], without_fold: int | None) -> str:
    inputs, targets, importance = [], [], []
    for clip in clips:
        if clip.source in _IMPORTANCE and (clip.fold is None or clip.fold != without_fold):
            asked, rows = _inputs_of(_atrial.Atria(), clip.beats)
            known = np.flatnonzero(asked & ~np.isnan(clip.fibrillation))
            early_on = (known < _STRIP_BEATS) & (clip.source in ("simulated", "drawn"))
            inputs.append(rows[known])
            targets.append(clip.fibrillation[known, None])
            importance.append(_IMPORTANCE[clip.source] * np.where(early_on, _WEIGHT_OF_STRIP, 1))
    examples = networks.Examples(np.vstack(inputs), np.vstack(targets), np.hstack(importance)[:, None])
    return networks.module_text(TABLE=networks.fit(examples, (20, 8), steps=3000, decay=0.15))


@numba.njit
def _inputs_of(atria: Any, beats: Array) -> tuple[Array, Array]:
    """Whether the firmware asks the network at each beat, and a row of inputs for each."""
    asked, inputs = np.zeros(len(beats), np.bool_), np.zeros((len(beats), len(atria.inputs)), np.int16)
    for number, beat in enumerate(beats):
        _pass_time(atria, beat.interval_samples)
        asked[number] = _check_atria(atria, beat)
        for k in range(len(atria.inputs)):
            inputs[number, k] = atria.inputs[k]
    return asked, inputs
