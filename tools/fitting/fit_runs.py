"""Fits the network behind `vt`, and writes firmware/fixbeat/alarms/run_weights.py.

DATA is as for fit_waveform.py. The inputs come from the firmware itself, so fit again after a change to the detector or
the beats.
"""

from dataclasses import dataclass
from pathlib import Path

import networks
import numpy as np
from folds import FOLDS, parse_arguments
from networks import Array
from run_clips import SOMEWHERE, UNKNOWN, Clip, Clips

from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.reference import network
from fixbeat_sim.reference.alarms import runs

_LENGTHS = (3, 4)  # the outputs: are this many beats in a row ventricular?
_WEIGHT_OF_OUTPUTS = (0.3, 1)
_SLOW_BPM = 90  # slower runs matter only with a lower --vt-bpm,
_WEIGHT_OF_SLOW = 0.2
_PLAINLY_NORMAL_Q8 = -800  # and of the many beats that all look normal,
_EVERY_PLAIN = 10  # one in ten is enough
_WEIGHT_OF_PLAIN = 3
_LIKELIEST_BEATS = 2  # a run of five ends two runs of four
_WEIGHT_OF_LIKELIEST = 3


@dataclass(frozen=True)
class Examples:
    inputs: Array
    run_beats: Array
    weights: Array
    folds: Array  # a column for each fold: is one of its patients in the example?
    clips: Array  # the number of the clip


def examples_of(number: int, clip: Clip) -> tuple[Array, ...]:
    raw = to_microvolts(clip.signal_mv)
    names = ["beats", "rr", "height", "odds"]
    streams = LocalEngine("jit", {}, 4096).process(raw, np.zeros_like(raw), names)
    at, inputs = runs.inputs_of(streams)
    run_beats = clip.run_beats[np.maximum(at - streams["beats"][at], 0)]
    for beats_ago in (1, 2):  # either answer will do just after a run
        run_beats[beats_ago:][(run_beats[beats_ago:] == 0) & (run_beats[:-beats_ago] >= 4)] = UNKNOWN

    def over_last(beats: int, values: Array) -> Array:
        return np.convolve(np.append(values, 0), np.ones(beats))[: len(at)]

    slow = over_last(3, streams["rr"][at]) > 3 * 60 * FS_HZ / _SLOW_BPM
    plain = (run_beats == 0) & (over_last(4, streams["odds"][at] > _PLAINLY_NORMAL_Q8) == 0)
    weights = clip.weight * np.where(slow, _WEIGHT_OF_SLOW, 1) * np.where(plain, _WEIGHT_OF_PLAIN, 1)
    weights *= np.where(run_beats > 0, clip.weight_of_ventricular, 1)
    order = np.arange(len(at))
    kept = (run_beats != UNKNOWN) & (order >= 2) & ~(slow & (run_beats == SOMEWHERE))
    kept &= ~(plain | (slow & (run_beats == 0))) | (order % _EVERY_PLAIN == 0)
    folds = np.tile([fold in clip.folds for fold in range(FOLDS)], (kept.sum(), 1))
    return inputs[kept].astype(np.int16), run_beats[kept], weights[kept], folds, np.full(kept.sum(), number)


def collect(data: Path) -> Examples:
    parts = (examples_of(number, clip) for number, clip in enumerate(Clips(data)))
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def fit(examples: Examples, without_fold: int | None = None) -> bytes:
    """A true bedside alarm says that there was a run, but not where. A first fit picks its likeliest beats."""
    allowed = np.ones(len(examples.clips), bool) if without_fold is None else ~examples.folds[:, without_fold]
    vague = examples.run_beats == SOMEWHERE
    targets = ((examples.run_beats[:, None] >= _LENGTHS) | vague[:, None]).astype(np.float32)
    importance = np.outer(examples.weights * np.where(vague, _WEIGHT_OF_LIKELIEST, 1), _WEIGHT_OF_OUTPUTS)

    def fit_on(chosen: Array, steps: int) -> bytes:
        rows = examples.inputs[chosen], targets[chosen], importance[chosen]
        return networks.fit(networks.Examples(*rows), (12, 4), steps, decay=0.3, mislabelled=0.01)

    chosen = allowed & ~vague
    odds = network.scores(fit_on(chosen, 1000), examples.inputs)[:, 1]
    for clip in np.unique(examples.clips[allowed & vague]):
        places = np.flatnonzero(vague & (examples.clips == clip))
        chosen[places[np.argsort(odds[places], kind="stable")[-_LIKELIEST_BEATS:]]] = True
    return fit_on(chosen, 4000)


if __name__ == "__main__":
    networks.write("alarms/run_weights.py", "fit_runs.py", {"TABLE": fit(collect(parse_arguments(__doc__).data))})
