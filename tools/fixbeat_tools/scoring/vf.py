"""Task `vf`: is fibrillation found, also under chest compressions; how soon; and how often is an alarm false?"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim import readers
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, MISSING, Floats
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import as_recording, simulate
from fixbeat_tools.console import notice
from fixbeat_tools.scoring import episodes, mixtures
from fixbeat_tools.scoring.episodes import Rhythm
from fixbeat_tools.scoring.records import ENGINE, Annotations, annotated_records, on_all_cores, read_annotations
from fixbeat_tools.scoring.table import Row, Table, percent

WINDOW_SAMPLES = 8 * FS_HZ

_DATABASES = ("cudb", "vfdb", "mitdb")
_CPR_SNR_DB = -6
_PROMPT_S = 12
_SHORTEST_EPISODE_S = {"vf": _PROMPT_S, "asystole": 5}  # a shorter one has no delay; nor has a noisy one


@dataclass
class Outcome:
    """Counts of windows and alarms, and delays in seconds by what is waited for. A miss is an infinite delay."""

    counts: Counter[str] = field(default_factory=Counter)
    delays_s: dict[str, list[float]] = field(default_factory=dict)

    def add_windows(self, setting: str, flagged: NDArray[np.bool_], positive: bool) -> None:
        if_flagged, if_not = ("tp", "fn") if positive else ("fp", "tn")
        self.counts.update({setting + if_flagged: int(flagged.sum()), setting + if_not: int((~flagged).sum())})

    def add_delay(self, name: str, active: NDArray[np.bool_]) -> None:
        self.delays_s.setdefault(name, []).append(int(active.argmax()) / FS_HZ if active.any() else np.inf)


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    """`directory` holds annotated records, or folders named cudb, vfdb and mitdb."""
    folders = [directory / name for name in _DATABASES if (directory / name).is_dir()]
    records = [record for folder in folders or [directory] for record in annotated_records(folder)]
    try:
        parts = quarters(mixtures.load_artifact(directory))
    except InputError:
        notice("there are no figures for CPR, because there is no record zoll in a folder cpr in or beside this one")
        parts = []
    if {record.resolve().parent.name for record in records} & set(_DATABASES):
        notice("the network was fitted on these databases; docs/alarms.md also has figures for held-out records")
    outcomes = on_all_cores(partial(score_record, parts=parts, keywords=keywords), records)
    return tabulate(records, outcomes, score_artifact(parts, keywords))


def quarters(artifact: mixtures.Artifact) -> list[mixtures.Artifact]:
    return [artifact.cut(k * mixtures.PIECE_SAMPLES, mixtures.PIECE_SAMPLES) for k in range(mixtures.PIECES)]


def score_record(record: Path, parts: Sequence[mixtures.Artifact], keywords: dict[str, Any]) -> Outcome:
    """The record as it is, and then pieces of it with each part of the artifact added."""
    outcome = Outcome()
    result = simulate(Job(readers.read(f"{record}.hea", channel="0"), **keywords), ENGINE, keep=["raw"])
    _score_whole(outcome, result, read_annotations(record))
    rhythm, pieces = mixtures.clean_pieces(record)
    for piece in pieces if rhythm == "vf" else ():
        outcome.add_delay("vf from the first sample", _active(_run(piece, keywords), "vf"))
    for index in range(max(len(parts), len(pieces)) if parts and pieces else 0):
        part = parts[index % len(parts)]
        mixed_mv = mixtures.mix(pieces[index % len(pieces)], part, _CPR_SNR_DB)
        result = _run(mixed_mv, keywords | {"compressions": part.instants_s})
        outcome.add_windows("cpr_", _window_ends(_active(result, "vf")), rhythm == "vf")
        outcome.add_windows("beating_", _window_ends(_active(result, "asystole")), False)
        if rhythm == "vf":
            outcome.add_delay("vf from the first sample, with CPR", _active(result, "vf"))
    return outcome


def score_artifact(parts: Sequence[mixtures.Artifact], keywords: dict[str, Any]) -> Outcome:
    """Compressions over asystole: the artifact alone, at its own size."""
    outcome = Outcome()
    for part in parts:
        result = _run(part.signal_mv, keywords | {"compressions": part.instants_s})
        outcome.add_windows("alone_", _window_ends(_active(result, "vf")), False)
        outcome.add_windows("flat_", _window_ends(_active(result, "asystole")), True)
        outcome.add_delay("asystole from the first sample, with CPR", _active(result, "asystole"))
        outcome.counts.update(compressions=len(part.instants_s), false_beats=len(result.beats))
    return outcome


def tabulate(records: Sequence[Path], outcomes: Sequence[Outcome], artifact_alone: Outcome) -> Table:
    rows = [{"record": record.name} | _row(outcome.counts) for record, outcome in zip(records, outcomes, strict=True)]
    everything = pooled([*outcomes, artifact_alone])
    further = {"delays": [_delays(name, delays_s) for name, delays_s in sorted(everything.delays_s.items())]}
    names = [record.resolve().parent.name for record in records]
    if len(set(names)) > 1:

        def within(*databases: str) -> Outcome:
            return pooled(outcome for name, outcome in zip(names, outcomes, strict=True) if name in databases)

        groups = {name: within(name) for name in dict.fromkeys(names)} | {"cudb and vfdb": within("cudb", "vfdb")}
        further["databases"] = [{"database": name} | _row(group.counts) for name, group in groups.items()]
    if everything.counts["compressions"]:
        further |= _during_cpr(everything.counts)
    return Table(rows, _row(everything.counts), {name: table for name, table in further.items() if table})


def _score_whole(outcome: Outcome, result: Result, annotations: Annotations) -> None:
    truth = episodes.reference(annotations, result.samples)
    in_vf = truth.rhythm == Rhythm.VF
    vf, asystole = _active(result, "vf"), _active(result, "asystole")
    usable = ~truth.noisy & (result.streams["raw"] != MISSING) & (truth.rhythm != Rhythm.VT)
    for positive in (True, False):
        outcome.add_windows("", _window_ends(vf)[_windows(usable & (in_vf == positive)).all(axis=1)], positive)

    pauses = episodes.pauses(annotations, truth.rhythm)
    in_pause = np.zeros(result.samples, bool)
    for start, end in pauses:
        in_pause[start:end] = True
    for name, active, spans in (("vf", vf, episodes.spans(in_vf)), ("asystole", asystole, pauses)):
        for start, end in spans:
            if end - start >= _SHORTEST_EPISODE_S[name] * FS_HZ and truth.noisy[start:end].mean() < 0.5:
                outcome.add_delay(f"{name} from its onset", active[start:end])

    # `vf` is true if it overlaps VF, and `asystole` if it starts in a pause. Noise labels and VT excuse nothing.
    outcome.counts.update(
        samples=result.samples,
        false_vf=sum(not in_vf[start:end].any() for start, end in episodes.spans(vf)),
        false_asystole=sum(not in_pause[start] for start, _ in episodes.spans(asystole)),
        noise=int(_active(result, "noise").sum()),
    )


def _run(signal_mv: Floats, keywords: dict[str, Any]) -> Result:
    return simulate(Job(as_recording(signal_mv), **keywords), ENGINE, keep=())


def _active(result: Result, kind: str) -> NDArray[np.bool_]:
    active = np.zeros(result.samples, bool)
    for alarm in result.alarms:
        if alarm.kind == kind:
            active[round(alarm.start * FS_HZ) : round(alarm.end * FS_HZ)] = True
    return active


def _windows(values: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return values[: len(values) // WINDOW_SAMPLES * WINDOW_SAMPLES].reshape(-1, WINDOW_SAMPLES)


def _window_ends(active: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return _windows(active)[:, -1]


def pooled(outcomes: Iterable[Outcome]) -> Outcome:
    whole = Outcome()
    for outcome in outcomes:
        whole.counts.update(outcome.counts)
        for name, delays_s in outcome.delays_s.items():
            whole.delays_s.setdefault(name, []).extend(delays_s)
    return whole


def _rates(counts: Counter[str], setting: str = "") -> Row:
    tp, fn, fp, tn = (counts[setting + name] for name in ("tp", "fn", "fp", "tn"))
    return {"tp": tp, "fn": fn, "fp": fp, "tn": tn, "se": percent(tp, tp + fn), "sp": percent(tn, tn + fp)}


def _row(counts: Counter[str]) -> Row:
    alarms = {name: counts[name] for name in ("false_vf", "false_asystole")}
    return _rates(counts) | alarms | {"noise_percent": percent(counts["noise"], counts["samples"])}


def _delays(name: str, delays_s: list[float]) -> Row:
    median_s, longest_s = float(np.median(delays_s)), max(delays_s)
    return {
        "delay": name,
        "episodes": len(delays_s),
        "median_s": round(median_s, 2) if median_s < np.inf else None,
        "longest_s": round(longest_s, 2) if longest_s < np.inf else None,
        f"within_{_PROMPT_S}_s": sum(delay_s <= _PROMPT_S for delay_s in delays_s),
        "missed": delays_s.count(np.inf),
    }


def _during_cpr(counts: Counter[str]) -> dict[str, list[Row]]:
    settings = {
        f"vf, mixtures at {_CPR_SNR_DB} dB": "cpr_",
        "vf, compressions over asystole": "alone_",
        f"asystole, mixtures at {_CPR_SNR_DB} dB": "beating_",
        "asystole, compressions over asystole": "flat_",
    }
    return {
        "cpr": [{"alarm": name} | _rates(counts, setting) for name, setting in settings.items()],
        "beats_over_asystole": [{"compressions": counts["compressions"], "beats": counts["false_beats"]}],
    }
