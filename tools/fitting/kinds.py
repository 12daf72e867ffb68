"""The network that tells the kinds N, V and S."""

import networks
import numpy as np
from beat_clips import FOLDERS as FOLDERS
from beat_clips import Clip
from beat_clips import collect as collect

MODULE = "beats.kind_weights"
REPORTS = ("beats", "rhythms")

_STEPS = 8000
_IMPORTANCE = {  # of a beat from each source
    "first lead": 2.4,
    "second lead": 1,
    "mixed lead": 0.8,
    "noisy": 0.5,
    "fresh start": 4,
    "simulated": 1.2,
    "strip, class A": 0.5,
    "strip, class N": 0.5,
    "tachycardia": 0.3,
    "drawn": 0.5,
    "drawn start": 1.5,
}
_TYPICAL_ODD_BEATS = 300  # a record with more of a kind counts less for each, and one with fewer more


def fit(clips: list[Clip], without_fold: int | None) -> str:
    inputs, targets, importance = [], [], []
    for clip in clips:
        if clip.source in _IMPORTANCE and (clip.fold is None or clip.fold != without_fold):
            known = (
                ~np.isnan(clip.kinds).all(axis=1)
                & clip.beats["inputs"].any(axis=1)
                & ~clip.beats["unsure"].astype(bool)
            )
            odd = clip.kinds[known] == 1
            rarity = np.minimum(1.5, (_TYPICAL_ODD_BEATS / (odd.sum(axis=0) + 1)) ** 0.5)
            inputs.append(clip.beats["inputs"][known])
            targets.append(clip.kinds[known])
            importance.append(_IMPORTANCE[clip.source] * np.where(odd, rarity, 1).prod(axis=1))
    examples = networks.Examples(np.vstack(inputs), np.vstack(targets), np.hstack(importance)[:, None])
    return networks.module_text(TABLE=networks.fit(examples, (24, 8), _STEPS, decay=0.3, mislabelled=0.02))
