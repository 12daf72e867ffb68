"""Fits the network that labels ventricular beats, and writes firmware/fixbeat/rhythm/label_weights.py.

    python fitting/fit_labels.py DATA

DATA holds the PhysioNet folders mitdb, nstdb, vfdb, cpsc2021 and cinc2017. The figures printed are cross-validated:
each record is labelled by a network that saw nothing of its patient. The table written is fitted on all of them.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import perceptron
from beat_clips import FIRMWARE, FOLDS, add_noise, deal, patient, read_leads, see, speed_up
from perceptron import Array

from fixbeat_sim.synthetic.ecg import P_WAVE, Wave, draw_beats
from fixbeat_tools.scoring import af, pvc
from fixbeat_tools.scoring.matching import match, rates
from fixbeat_tools.scoring.records import Annotations, annotated_records, read_annotations

_TYPICAL_V_BEATS = 300  # a record with more counts less for each, and one with fewer more


@dataclass
class Clip:
    kind: str  # the set that it is reported under
    patient: str
    annotations: Annotations | None
    times_s: Array
    features: Array
    targets: Array  # 1 for V, 0 for not, NaN for unknown
    importance: float


def annotated_clips(data: Path, rng: np.random.Generator) -> Iterator[Clip]:
    """Both leads, a lead between them, other speeds, noise, and a start every few beats: 44 hearts are few."""
    for record in annotated_records(data / "mitdb") + annotated_records(data / "cpsc2021"):
        annotations = read_annotations(record)
        first, second = read_leads(record)
        angle = rng.uniform(0.3, 1.3) * rng.choice([-1, 1])
        between = np.cos(angle) * first / first.std() + np.sin(angle) * second / second.std()
        versions = [  # kind, signal, speed, beats between starts, importance
            ("first lead", first, 1, 0, 2.4),
            ("second lead", second, 1, 0, 1),
            ("between leads", between * first.std(), rng.choice([0.9, 1.1, 1.2]), 0, 0.7),
            ("with noise", add_noise(first, data, rng), rng.choice([0.9, 1.1]), 0, 0.5),
            ("first 20 beats", first, rng.choice([1, 1.2]), 20, 0.3),
        ]
        source = "paced" if pvc.PACED in annotations.symbols else record.parent.name
        for kind, signal, speed, forget_every, importance in versions:
            seen = see(speed_up(signal, speed), forget_every)
            times_s = seen.times_s * speed
            symbols = pvc.reference_symbols(annotations, times_s)
            unknown = np.isin(symbols, pvc.UNCOUNTED) | annotations.in_flutter(times_s)
            targets = np.where(unknown, np.nan, np.isin(symbols, pvc.VENTRICULAR))
            yield Clip(f"{source}, {kind}", patient(record), annotations, times_s, seen.features, targets, importance)


def tachycardia_clips(data: Path) -> Iterator[Clip]:
    """vfdb has no beat labels, but every beat of a ventricular tachycardia is ventricular."""
    for record in annotated_records(data / "vfdb"):
        annotations = read_annotations(record)
        for lead in read_leads(record):
            for kind, forget_every in (("vfdb, in VT", 0), ("vfdb, in VT from the start", 40)):
                seen = see(lead, forget_every)
                inside = np.isin(af.rhythms_at(annotations, seen.times_s), ["(VT", "(VFL"])
                inside &= np.diff(seen.times_s, prepend=-1) < 0.6  # a slower one may be anything
                features = seen.features[inside]
                importance = 0.1 if forget_every else 0.4
                yield Clip(
                    kind, patient(record), None, seen.times_s[inside], features, np.ones(inside.sum()), importance
                )


def hand_held_clips(data: Path) -> Iterator[Clip]:
    """Normal rhythm from many people, in a noisy lead: whatever is detected there is not ventricular."""
    for record, kind in af.read_classes(data / "cinc2017").items():
        if kind == "N":
            seen = see(read_leads(record)[0])
            targets = np.zeros(len(seen.times_s))
            yield Clip("cinc2017, class N", patient(record), None, seen.times_s, seen.features, targets, 3)


def _random_waves(wide: bool, rng: np.random.Generator) -> list[Wave]:
    """A complex of three bumps, and a T wave, which points the other way if the complex is wide."""
    width_s = rng.uniform(0.022, 0.038) if wide else rng.uniform(0.007, 0.014)
    height_mv = rng.choice([-1, 1]) * rng.uniform(0.6, 2)
    sides = [
        (side * 2.5 * width_s, 0.9 * width_s, -height_mv * rng.uniform(0, most)) for side, most in ((-1, 0.2), (1, 0.6))
    ]
    t_share = rng.uniform(-0.5, -0.1) if wide else rng.uniform(-0.15, 0.4)
    return [(0, width_s, height_mv), *sides, (rng.uniform(0.18, 0.28), rng.uniform(0.035, 0.06), t_share * height_mv)]


def drawn_clips(rng: np.random.Generator) -> Iterator[Clip]:
    """The recordings hold few runs of other beats that last, or are there from the start, so more are drawn."""
    for number in range(900):
        kind = ("VT", "narrow tachycardia", "passing bundle branch block")[number % 3]
        before = rng.choice([0, 8, 20, 60])
        usual_bpm, run_bpm = rng.uniform(50, 100), rng.uniform(110 if before else 135, 220)
        normal = _random_waves(False, rng)
        p_wave = (*P_WAVE[:2], rng.uniform(0.03, 0.2))
        in_run = normal if kind == "narrow tachycardia" else _random_waves(True, rng)
        if kind.endswith("block"):  # wide, but on time and after a P wave
            run_bpm = usual_bpm * rng.uniform(1, 1.08)
            in_run = [(p_wave[0] - rng.uniform(0, 0.03), *p_wave[1:]), *in_run]
        run = np.repeat([False, True, False], [before, rng.choice([6, 30, 90]), 10])
        beats_s = np.cumsum(60 / np.where(run, run_bpm, usual_bpm) * rng.normal(1, rng.uniform(0, 0.03), len(run)))
        seconds = beats_s[-1] + 0.5
        signal = draw_beats(beats_s[~run], seconds, [p_wave, *normal]) + draw_beats(beats_s[run], seconds, in_run)
        seen = see(signal + rng.normal(0, rng.uniform(0, 0.03), len(signal)))
        targets = np.full(len(seen.times_s), np.nan)
        drawn, found = match(beats_s, seen.times_s)
        targets[found] = run[drawn] & (kind == "VT")
        yield Clip(f"drawn, {kind}", f"drawn/{number}", None, seen.times_s, seen.features, targets, 0.2)


def gather(data: Path) -> list[Clip]:
    rng = np.random.default_rng(0)
    return [*annotated_clips(data, rng), *tachycardia_clips(data), *hand_held_clips(data), *drawn_clips(rng)]


def fit(clips: list[Clip]) -> list[int]:
    chances = []
    for clip in clips:
        v_importance = min(2, (_TYPICAL_V_BEATS / (np.nansum(clip.targets) + 1)) ** 0.5)
        chances.append(clip.importance * np.select([clip.targets == 1, clip.targets == 0], [v_importance, 1]))
    features, targets = np.vstack([clip.features for clip in clips]), np.hstack([clip.targets for clip in clips])
    importance = np.hstack(chances)
    # Most beats are plainly normal. A few of them can stand for the rest, which leaves the steps to the hard ones.
    rough = perceptron.scores(perceptron.fit(features, targets[:, None], importance[:, None], steps=500), features)
    kept = importance * np.where((targets == 0) & (rough[:, 0] < -4 * 256), 0.05, 1)
    drawn = np.random.default_rng(0).choice(len(kept), 300_000, p=kept / kept.sum())
    weights = importance[drawn] / kept[drawn]
    return perceptron.fit(features[drawn], targets[drawn, None], weights[:, None], steps=6000, decay=7e-3)


def cross_validate(clips: list[Clip]) -> list[Array]:
    """Each clip's labels, from the network that was fitted without its fold."""
    folds = deal([clip.patient for clip in clips])
    tables = [fit([clip for clip, own in zip(clips, folds, strict=True) if own != fold]) for fold in range(FOLDS)]
    return [perceptron.scores(tables[fold], clip.features)[:, 0] > 0 for clip, fold in zip(clips, folds, strict=True)]


def report(clips: list[Clip], labels: list[Array]) -> None:
    for kind in dict.fromkeys(clip.kind for clip in clips):
        chosen = [(clip, own) for clip, own in zip(clips, labels, strict=True) if clip.kind == kind]
        counts = [pvc.count(clip.annotations, clip.times_s, own) for clip, own in chosen if clip.annotations]
        if counts:
            print(f"{kind:30}", rates(*np.sum(counts, axis=0).tolist()))
        else:
            right = np.hstack([(own == clip.targets)[~np.isnan(clip.targets)] for clip, own in chosen])
            print(f"{kind:30} {right.mean():.2%} of the beats found are labelled right")


def main(data: Path) -> None:
    clips = gather(data)
    report(clips, cross_validate(clips))
    docstring = "The network that labels ventricular beats. Written by fitting/fit_labels.py; do not edit."
    perceptron.write_module(FIRMWARE / "label_weights.py", docstring, {"LABEL_WEIGHTS": fit(clips)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
