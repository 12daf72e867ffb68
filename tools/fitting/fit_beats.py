"""Fits the two networks that work beat by beat, and writes their tables into the firmware.

The first tells the kinds N, V and S (beats/kind_weights.py). The second, which is told those kinds, finds atrial
fibrillation (alarms/af_weights.py). Fit them again after any change to the filters or the default detector.
"""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import beat_clips
import beat_view
import numpy as np
import perceptron
from beat_clips import Clip
from perceptron import Array

from fixbeat_tools.scoring import af, ectopy, hrv
from fixbeat_tools.scoring.records import annotated_records, read_annotations, run_record

FIRMWARE = Path(__file__).parents[2] / "firmware" / "fixbeat"
FOLDS = 5
KIND_SHAPE = (36, 24, 2)  # inputs, hidden units, outputs
AF_SHAPE = (22, 12, 1)

# How much a beat of each source counts, for the kinds and for fibrillation.
IMPORTANCE = {
    "first lead": (2.4, 1),
    "second lead": (1, 0.6),
    "mixed lead": (0.8, 0.4),
    "noisy": (0.5, 0.4),
    "spliced": (1.5, 1),
    "hand-held, class A": (0.5, 15),
    "hand-held, class N": (0.5, 10),
    "hand-held, class O": (0, 5),
    "hand-held, class ~": (0, 3),
    "tachycardia": (0.3, 0),
    "drawn": (0.3, 0),
}
_TYPICAL_ODD_BEATS = 300  # a record with more of a kind counts less for each, and one with fewer more
_DRAWN_EXAMPLES = 400_000


def fit_kinds(clips: Sequence[Clip]) -> list[int]:
    importance = []
    for clip in clips:
        odd = clip.kinds == 1
        rarity = np.minimum(1.5, (_TYPICAL_ODD_BEATS / (odd.sum(axis=0) + 1)) ** 0.5)
        known = ~np.isnan(clip.kinds).all(axis=1)
        importance.append(IMPORTANCE[clip.source][0] * known * np.where(odd, rarity, 1).prod(axis=1))
    inputs, targets = np.vstack([clip.seen.inputs for clip in clips]), np.vstack([clip.kinds for clip in clips])
    return _fit(inputs, targets, np.hstack(importance), hidden=KIND_SHAPE[1], steps=12_000, decay=2e-3)


def fit_af(clips: Sequence[Clip], kind_table: list[int]) -> list[int]:
    inputs, targets, importance = [], [], []
    for clip in clips:
        ventricular, early = perceptron.scores(kind_table, clip.seen.inputs.astype(np.float32)).T
        kinds = np.select([ventricular > np.maximum(early, 0), early > -180], [1, 2])  # nearly the firmware's rule
        asked, rows = beat_view.af_inputs(clip.seen, kinds)
        inputs.append(rows)
        targets.append(clip.fibrillation[asked, None])
        importance.append(IMPORTANCE[clip.source][1] * ~np.isnan(clip.fibrillation[asked]))
    return _fit(
        np.vstack(inputs), np.vstack(targets), np.hstack(importance), hidden=AF_SHAPE[1], steps=6000, decay=1e-3
    )


def _fit(inputs: Array, targets: Array, importance: Array, **settings: Any) -> list[int]:
    """Most examples are plainly no. A few of them can stand for the rest, which leaves the steps to the hard ones."""
    rng = np.random.default_rng(0)
    drawn = rng.choice(len(inputs), 50_000, p=importance / importance.sum())
    rough = perceptron.scores(perceptron.fit(inputs[drawn], targets[drawn], hidden=8, steps=600), inputs.astype("f4"))
    plain = (rough.max(axis=1) < -4 * 256) & ~(targets == 1).any(axis=1)
    kept = importance * np.where(plain, 0.05, 1)
    drawn = rng.choice(len(inputs), _DRAWN_EXAMPLES, p=kept / kept.sum())
    return perceptron.fit(inputs[drawn], targets[drawn], (importance[drawn] / kept[drawn])[:, None], **settings)


def held_out_results(clips: Sequence[Clip], records: Sequence[Path]) -> dict[Path, Any]:
    """Each record through the whole integer firmware, with both networks fitted without its patient's fold."""
    patients = sorted({clip.patient for clip in clips})
    fold_of = {patient: number % FOLDS for number, patient in enumerate(patients)}
    results = {}
    for fold in range(FOLDS):
        others = [clip for clip in clips if fold_of[clip.patient] != fold]
        kind_table = fit_kinds(others)
        beat_view.use(beat_view.KIND_WEIGHTS, kind_table)
        beat_view.use(beat_view.AF_WEIGHTS, fit_af(others, kind_table))
        results |= {record: run_record(record, {}) for record in records if fold_of[beat_clips.patient(record)] == fold}
    return results


def print_held_out(clips: Sequence[Clip], data: Path) -> None:
    classes = af.read_classes(data / "cinc2017")
    folders = {name: annotated_records(data / name) for name in ("mitdb", "svdb", "cpsc2021")}
    results = held_out_results(clips, [*classes, *(record for records in folders.values() for record in records)])

    def each(measure: Callable[..., Any], records: Sequence[Path]) -> dict[str, Any]:
        return {record.name: measure(read_annotations(record), results[record]) for record in records}

    for name in ("mitdb", "svdb"):
        print(name, "ectopy", ectopy.table(each(ectopy.count, ectopy.unpaced_records(data / name))).total)
        print(name, "hrv", hrv.table(each(hrv.measure, folders[name])).total)
    print("cinc2017 af", af.by_record(list(classes.values()), [af.is_flagged(results[key]) for key in classes]).total)
    for name in ("mitdb", "cpsc2021"):
        print(name, "af", af.by_duration(np.sum(list(each(af.durations_s, folders[name]).values()), axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    folders = "the folder that holds mitdb, svdb, cpsc2021, cinc2017, vfdb, afdb and nstdb (default: $FIXBEAT_DATA)"
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("FIXBEAT_DATA"), help=folders)
    parser.add_argument("--held-out", action="store_true", help="print cross-validated figures, and write nothing")
    args = parser.parse_args()
    if args.data is None:
        parser.error("name the data folder, or set FIXBEAT_DATA")

    for weights, (inputs, hidden, outputs) in ((beat_view.KIND_WEIGHTS, KIND_SHAPE), (beat_view.AF_WEIGHTS, AF_SHAPE)):
        beat_view.use(weights, [inputs, hidden, outputs] + [0] * (hidden * (inputs + 1) + outputs * (hidden + 1)))
    clips = beat_clips.gather(args.data)
    if args.held_out:
        print_held_out(clips, args.data)
    else:
        write_tables(clips)


def write_tables(clips: Sequence[Clip]) -> None:
    kind_table = fit_kinds(clips)
    origin = "Written by tools/fitting/fit_beats.py; do not edit."
    kind_path, af_path = FIRMWARE / "beats" / "kind_weights.py", FIRMWARE / "alarms" / "af_weights.py"
    perceptron.write_module(kind_path, f"The network that tells the kinds. {origin}", {"KIND_WEIGHTS": kind_table})
    perceptron.write_module(af_path, f"The network behind `af`. {origin}", {"AF_WEIGHTS": fit_af(clips, kind_table)})


if __name__ == "__main__":
    main()
