"""Fits the two networks that work beat by beat, and writes their tables into the firmware.

The first tells the kinds N, V and S (beats/kind_weights.py). The second, which is told those kinds, finds atrial
fibrillation (alarms/af_weights.py). Fit them again after any change to the filters or the default detector.

DATA holds the folders mitdb, svdb, cpsc2021, cinc2017, vfdb, afdb and nstdb.
"""

from collections.abc import Sequence

import beat_clips
import beat_view
import folds
import networks
import numpy as np
from beat_clips import Clip
from networks import Examples

from fixbeat_sim.reference.network import scores

# How much a beat of each source counts, for the kinds and for fibrillation.
IMPORTANCE = {
    "first lead": (2.4, 1),
    "second lead": (1, 0.6),
    "mixed lead": (0.8, 0.4),
    "noisy": (0.5, 0.4),
    "fresh start": (3, 0),
    "spliced": (1.5, 1.5),
    "hand-held, class A": (0.5, 30),
    "hand-held, class N": (0.5, 10),
    "hand-held, class O": (0, 5),
    "hand-held, class ~": (0, 3),
    "tachycardia": (0.3, 0),
    "drawn": (0.3, 0),
    "drawn heart": (0.2, 1.5),
    "drawn start": (1.5, 0),
}
_STRIP_BEATS, _WEIGHT_OF_STRIP = 40, 3  # else the hand-held strips alone would teach what to make of a short record
_TYPICAL_ODD_BEATS = 300  # a record with more of a kind counts less for each, and one with fewer more


def fit_kinds(clips: Sequence[Clip]) -> bytes:
    importance = []
    for clip in clips:
        odd = clip.kinds == 1
        rarity = np.minimum(1.5, (_TYPICAL_ODD_BEATS / (odd.sum(axis=0) + 1)) ** 0.5)
        known = ~np.isnan(clip.kinds).all(axis=1)
        importance.append(IMPORTANCE[clip.source][0] * known * np.where(odd, rarity, 1).prod(axis=1))
    inputs, targets = np.vstack([clip.seen.inputs for clip in clips]), np.vstack([clip.kinds for clip in clips])
    examples = Examples(inputs, targets, np.hstack(importance)[:, None])
    return networks.fit(examples, (24, 8), steps=8000, decay=0.3, mislabelled=0.02)


def fit_af(clips: Sequence[Clip], kind_table: bytes) -> bytes:
    inputs, targets, importance = [], [], []
    for clip in clips:
        ventricular, early = scores(kind_table, clip.seen.inputs).T
        kinds = np.select([ventricular > np.maximum(early, 0), early > -180], [1, 2])  # the templates aside
        asked, rows = beat_view.af_inputs(clip.seen, kinds)
        inputs.append(rows)
        targets.append(clip.fibrillation[asked, None])
        early_on = (asked < _STRIP_BEATS) & clip.source.startswith(("spliced", "drawn"))
        importance.append(
            IMPORTANCE[clip.source][1] * np.where(early_on, _WEIGHT_OF_STRIP, 1) * ~np.isnan(clip.fibrillation[asked])
        )
    examples = Examples(np.vstack(inputs), np.vstack(targets), np.hstack(importance)[:, None])
    return networks.fit(examples, (20, 8), steps=12_000, decay=0.2)


if __name__ == "__main__":
    every_clip = beat_clips.gather(folds.parse_arguments(__doc__).data)
    kinds_table = fit_kinds(every_clip)
    networks.write("beats/kind_weights.py", "fit_beats.py", {"TABLE": kinds_table})
    networks.write("alarms/af_weights.py", "fit_beats.py", {"TABLE": fit_af(every_clip, kinds_table)})
