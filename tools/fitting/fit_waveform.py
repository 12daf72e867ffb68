"""Fits the network that judges the waveform, and writes `firmware/fixbeat/rhythm/waveform_weights.py`.

    python fitting/fit_waveform.py DATA              fit on everything, and write the weights
    python fitting/fit_waveform.py DATA --held-out   write nothing; score each record with a network that never saw it

DATA holds the folders cudb, vfdb, mitdb, nstdb, cinc2017 and cpr. The features come from the firmware itself.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import perceptron
from perceptron import Array
from waveform_clips import FOLDS, SAMPLES, STEPS, Clip, Clips, folded_records

from fixbeat_sim.engines.loader import PACKAGE_DIR, load
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.options import Options
from fixbeat_tools.console import print_table
from fixbeat_tools.scoring import mixtures, vf
from fixbeat_tools.scoring.table import Table

_waveform = load("jit", "fixbeat.alarms.waveform")
_verdict = load("jit", "fixbeat.alarms.verdict")
_WEIGHT_OF_YES = (2, 2, 1)  # for each output; there are fewer clips of fibrillation and of noise
_WEIGHT_OF_COMPRESSIONS_ALONE = 3  # the hardest case to tell from fibrillation
_WEIGHT_OF_FAINT_VF = 0.1  # small and noisy, it looks just like a weak rhythm in noise
_FAINT_SLOPE = 162  # about that of 0.1 mV RMS at 5 Hz


@dataclass(frozen=True)
class Examples:
    inputs: Array
    targets: Array
    folds: Array  # of the record and of the artifact


def examples_of(clip: Clip) -> tuple[Array, Array, Array]:
    """The network's inputs at each step of a clip, as `verdict` sums them, with their targets and folds."""
    options = Options.of(**clip.options)
    aux = options.cpr.aux(FS_HZ, SAMPLES, [])
    engine = LocalEngine("jit", options.config(), SAMPLES)
    raw = to_microvolts(clip.signal_mv)
    (stream,) = engine.process_batch(raw, np.zeros_like(raw) if aux is None else aux, ["features"])
    steps = stream.reshape(STEPS, -1)[1:]  # a step is reported during the next
    usable = steps[:, _waveform.LOST] <= _verdict.MOST_LOST_SAMPLES
    features = steps[usable, _waveform.SLOPE : _waveform.FEATURES]
    padded = np.pad(features, ((_verdict.WINDOW_STEPS - 1, 0), (0, 0)), "edge")
    inputs = np.lib.stride_tricks.sliding_window_view(padded, _verdict.WINDOW_STEPS, axis=0).sum(axis=2)
    targets = np.broadcast_to(clip.targets, (STEPS, 3))[:-1][usable].astype(np.float32)
    return inputs.astype(np.int16), targets, np.tile([clip.record_fold, clip.artifact_fold], (len(inputs), 1))


def collect(data: Path) -> Examples:
    return Examples(*map(np.concatenate, zip(*map(examples_of, Clips(data)), strict=True)))


def fit(examples: Examples, without_fold: int | None = None) -> list[int]:
    chosen = (examples.folds != without_fold).all(axis=1)
    inputs, targets = examples.inputs[chosen], examples.targets[chosen]
    slope, hiss, artifact = (
        inputs[:, feature - _waveform.SLOPE] / _verdict.WINDOW_STEPS
        for feature in (_waveform.SLOPE, _waveform.HISS, _waveform.ARTIFACT)
    )
    fibrillating, _, beatless = (targets == 1).T
    importance = np.where(targets == 1, _WEIGHT_OF_YES, 1.0)
    importance[beatless & (artifact > 0)] *= _WEIGHT_OF_COMPRESSIONS_ALONE
    faint = (slope < _FAINT_SLOPE) & (hiss > np.median(hiss[fibrillating]))
    importance[fibrillating & faint & (artifact == 0), 0] *= _WEIGHT_OF_FAINT_VF
    return perceptron.fit(inputs, targets, importance, hidden=24, steps=40000, decay=3e-4, mislabelled=0.01)


def score_held_out(data: Path, examples: Examples) -> Table:
    """Each fold's records, and its quarter of the real artifact, meet a network that was fitted without them."""
    parts = vf.quarters(mixtures.load_artifact(data))
    records = folded_records(data)
    outcomes: dict[Path, vf.Outcome] = {}
    alone = []
    for fold in range(FOLDS):
        load("jit", "fixbeat.alarms.waveform_weights").WEIGHTS = fit(examples, without_fold=fold)
        outcomes |= {record: vf.score_record(record, [parts[fold]], {}) for record, its in records if its == fold}
        alone.append(vf.score_artifact([parts[fold]], {}))
    return vf.tabulate(sorted(outcomes), [outcomes[record] for record in sorted(outcomes)], vf.pooled(alone))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--held-out", action="store_true")
    args = parser.parse_args()
    examples = collect(args.data)
    if args.held_out:
        table = score_held_out(args.data, examples)
        for rows in (table.rows, *table.further.values()):
            print_table(rows)
            print()
    else:
        write(fit(examples))


def write(table: list[int]) -> None:
    docstring = "The network behind `verdict`. Written by fitting/fit_waveform.py."
    perceptron.write_module(PACKAGE_DIR / "rhythm" / "waveform_weights.py", docstring, {"WEIGHTS": table})


if __name__ == "__main__":
    main()
