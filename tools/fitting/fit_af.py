"""Fits the network behind the alarm `af`, and writes firmware/fixbeat/rhythm/af_weights.py.

    python fitting/fit_af.py DATA

DATA holds the PhysioNet folders cinc2017, mitdb, cpsc2021 and afdb. Run fit_labels.py first. The figures printed are
cross-validated: each record is judged by a network that saw nothing of its patient, and they are those of the
condition, before other alarms can silence it. The table written is fitted on all of them.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import perceptron
import wfdb
from beat_clips import FIRMWARE, FOLDS, Seen, deal, labelling, patient, read_leads, see, speed_up
from perceptron import Array

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ
from fixbeat_tools.scoring import af
from fixbeat_tools.scoring.records import Annotations, annotated_records, read_annotations

_atrial = load("jit", "fixbeat.alarms.atrial")
_zeros = load("jit", "fixbeat.buffers").ints
_UNDECIDED = ["(AFL"]  # flutter is neither taught as fibrillation nor as its opposite
_CLEAR_P = (245, 1100)  # likeness and energy
_NO_P = (0, 100)


@dataclass
class Clip:
    kind: str  # the set that it is reported under
    patient: str
    truth: Annotations | str  # rhythm notes, or a class of cinc2017
    decided_s: Array  # a row for each interval that is judged
    features: Array
    importance: float

    def targets(self) -> Array:
        if isinstance(self.truth, str):
            return np.full(len(self.features), float(self.truth == "A"))
        rhythms = af.rhythms_at(self.truth, self.decided_s)
        return np.where(np.isin(rhythms, _UNDECIDED), np.nan, rhythms == af.FIBRILLATION)


def judged(seen: Seen, forget_every: int = 0) -> tuple[Array, Array]:
    """When the firmware consults the network, and with which features."""
    state, features = _zeros(_atrial.STATE), _zeros(_atrial.FEATURES)
    rows = []
    elapsed = np.rint(np.diff(seen.times_s, prepend=0) * FS_HZ).astype(int)
    p_wave = seen.features[:, [labelling.P_LIKENESS, labelling.P_ENERGY]]
    for number, beat in enumerate(np.column_stack([elapsed, seen.rr, seen.ordinary, p_wave]).tolist()):
        if forget_every and number % forget_every == 0:
            _atrial.forget(state)
        if _atrial.gather(*beat, state, features):
            rows.append([seen.decided_s[number], *features])
    table = np.reshape(rows, (-1, 1 + len(features)))
    return table[:, 0], table[:, 1:].astype(np.int32)


def hand_held_clips(data: Path) -> Iterator[Clip]:
    for record, truth in af.read_classes(data / "cinc2017").items():
        signal = read_leads(record)[0]
        importance = {"A": 3.5, "N": 4, "O": 4, "~": 1}[truth]
        for speed in (1, 0.9, 1.15):
            kind = "cinc2017" if speed == 1 else ""
            yield Clip(kind, patient(record), truth, *judged(see(speed_up(signal, speed))), importance)


def holter_clips(data: Path) -> Iterator[Clip]:
    for folder, importance in (("mitdb", 0.5), ("cpsc2021", 1)):
        for record in annotated_records(data / folder):
            annotations = read_annotations(record)
            first, second = (see(lead) for lead in read_leads(record))
            for kind, rows in ((folder, judged(first)), ("", judged(second)), ("", judged(first, forget_every=30))):
                yield Clip(kind, patient(record), annotations, *rows, importance)


def interval_clips(data: Path) -> Iterator[Clip]:
    """afdb has beat times and no signal. Each record is given clear P waves throughout, and then none at all.

    That teaches the network that the intervals decide, and that P waves only settle the doubtful cases.
    """
    for path in sorted((data / "afdb").glob("*.qrs")):
        record = path.with_suffix("")
        samples = wfdb.rdann(str(record), "qrs").sample
        notes = wfdb.rdann(str(record), "atr")  # with no header, the record does not state its rate
        truth = Annotations(notes.sample / FS_HZ, np.array(notes.symbol), notes.aux_note, notes.subtype)
        rr = np.diff(samples, prepend=samples[0])
        blank = np.zeros((len(rr), labelling.FEATURES), np.int32)
        seen = Seen(samples / FS_HZ, samples / FS_HZ, rr, np.ones_like(rr), blank)
        for forget_every in (0, 30):
            decided_s, features = judged(seen, forget_every)
            for kind, (likeness, energy) in (("afdb, given P waves", _CLEAR_P), ("afdb, given none", _NO_P)):
                given = features.astype(np.int16)
                given[:, [_atrial.P_LIKENESS, _atrial.LATE_P_LIKENESS, _atrial.P_ENERGY]] = likeness, likeness, energy
                yield Clip("" if forget_every else kind, patient(record), truth, decided_s, given, 0.012)


def gather(data: Path) -> list[Clip]:
    return [*hand_held_clips(data), *holter_clips(data), *interval_clips(data)]


def fit(clips: list[Clip]) -> list[int]:
    rng = np.random.default_rng(0)
    features, targets = [], []
    for clip in clips:
        rows = len(clip.features)
        drawn = np.repeat(np.arange(rows), rng.poisson(clip.importance, rows))
        features.append(clip.features[drawn])
        targets.append(clip.targets()[drawn])
    return perceptron.fit(np.vstack(features), np.hstack(targets)[:, None], hidden=12, steps=5000, decay=5e-4)


def verdicts(table: list[int], clip: Clip) -> Array:
    state = _zeros(_atrial.STATE)
    raised = []
    for odds in perceptron.scores(table, clip.features)[:, 0].tolist():
        _atrial.decide(odds, state)
        raised.append(state[_atrial.VERDICT])
    return np.array(raised, bool)


def cross_validate(clips: list[Clip]) -> list[tuple[Clip, Array]]:
    """The verdicts on each clip that is reported, from the network that was fitted without its fold."""
    folds = deal([clip.patient for clip in clips])
    tables = [fit([clip for clip, own in zip(clips, folds, strict=True) if own != fold]) for fold in range(FOLDS)]
    return [(clip, verdicts(tables[fold], clip)) for clip, fold in zip(clips, folds, strict=True) if clip.kind]


def report(outcomes: list[tuple[Clip, Array]]) -> None:
    for kind in dict.fromkeys(clip.kind for clip, _ in outcomes):
        classes, flagged, durations_s = [], [], []
        for clip, verdict in (outcome for outcome in outcomes if outcome[0].kind == kind):
            if isinstance(clip.truth, str):
                classes.append(clip.truth)
                flagged.append(bool(verdict.any()))
            else:
                seconds = np.arange(max(clip.truth.times_s[-1], clip.decided_s.max(initial=0)))
                raised = np.append(False, verdict)[np.searchsorted(clip.decided_s, seconds)]
                durations_s.append(af.durations_s(clip.truth, raised, 1))
        total = af.by_record(classes, flagged).total if classes else af.by_duration(np.sum(durations_s, axis=0))
        print(f"{kind:20}", total)


def main(data: Path) -> None:
    clips = gather(data)
    report(cross_validate(clips))
    docstring = "The network behind the alarm `af`. Written by fitting/fit_af.py; do not edit."
    perceptron.write_module(FIRMWARE / "af_weights.py", docstring, {"AF_WEIGHTS": fit(clips)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
