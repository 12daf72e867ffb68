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
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import as_recording, simulate
from fixbeat_tools.console import notice
from fixbeat_tools.scoring import episodes, mixtures
from fixbeat_tools.scoring.episodes import Reference, Rhythm, active
from fixbeat_tools.scoring.records import ENGINE, annotated_records, on_all_cores
from fixbeat_tools.scoring.table import Row, Table, percent

WINDOW_SAMPLES = 8 * FS_HZ

_DATABASES = ("cudb", "vfdb", "mitdb")
_CPR_SNR_DB = -6
_SLOWED = 2 / 3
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

    def add_delay(self, name: str, shown: NDArray[np.bool_]) -> None:
        self.delays_s.setdefault(name, []).append(int(shown.argmax()) / FS_HZ if shown.any() else np.inf)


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
    """The record as it is, its VF made harder, and then pieces of it with each part of the artifact added."""
    outcome = Outcome()
    result = simulate(Job(readers.read(f"{record}.hea", channel="0"), **keywords), ENGINE, keep=["raw"])
    truth = episodes.reference(record, result.samples)
    usable = ~truth.left_out & np.isfinite(result.raw) & (truth.rhythm != Rhythm.VT)
    in_vf = usable & (truth.rhythm == Rhythm.VF)
    for positive, chosen in ((True, in_vf), (False, usable & ~in_vf)):
        outcome.add_windows("", _flags(result, chosen), positive)
    _score_episodes(outcome, result, truth)
    if in_vf.any():
        slowed = simulate(Job(as_recording(result.raw / 2, _SLOWED * FS_HZ), **keywords), ENGINE, keep=())
        outcome.add_windows("slowed_", _flags(slowed, in_vf[(_SLOWED * np.arange(slowed.samples)).astype(int)]), True)
        outcome.add_windows("finding_", _flags(_run(result.raw, keywords | {"find_compressions": True}), in_vf), True)

    rhythm, pieces = mixtures.clean_pieces(record)
    pieces = [] if record.name in episodes.SHOCKED_S else pieces
    for piece in pieces if rhythm == "vf" else ():
        outcome.add_delay("vf from the first sample", active(_run(piece, keywords), "vf"))
    for index in range(max(len(parts), len(pieces)) if parts and pieces else 0):
        part = parts[index % len(parts)]
        mixed_mv = mixtures.mix(pieces[index % len(pieces)], part, _CPR_SNR_DB)
        outcome.add_windows("found_", _flags(_run(mixed_mv, keywords | {"find_compressions": True})), rhythm == "vf")
        result = _run(mixed_mv, keywords | {"compressions": part.instants_s})
        outcome.add_windows("cpr_", _flags(result), rhythm == "vf")
        outcome.add_windows("beating_", _flags(result, kind="asystole"), False)
        if rhythm == "vf":
            outcome.add_delay("vf from the first sample, with CPR", active(result, "vf"))
    return outcome


def score_artifact(parts: Sequence[mixtures.Artifact], keywords: dict[str, Any]) -> Outcome:
    """Compressions over asystole: the artifact alone, at its own size."""
    outcome = Outcome()
    for part in parts:
        outcome.add_windows("alone_found_", _flags(_run(part.signal_mv, keywords | {"find_compressions": True})), False)
        result = _run(part.signal_mv, keywords | {"compressions": part.instants_s})
        outcome.add_windows("alone_", _flags(result), False)
        outcome.add_windows("flat_", _flags(result, kind="asystole"), True)
        outcome.add_delay("asystole from the first sample, with CPR", active(result, "asystole"))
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
    settings = {"slowed by a third, and halved": "slowed_", "with --find-compressions": "finding_"}
    if everything.counts["tp"] + everything.counts["fn"]:
        further["harder"] = [{"vf": name} | _rates(everything.counts, setting) for name, setting in settings.items()]
    if everything.counts["compressions"]:
        further |= _during_cpr(everything.counts)
    return Table(rows, _row(everything.counts), {name: table for name, table in further.items() if table})


def _score_episodes(outcome: Outcome, result: Result, truth: Reference) -> None:
    in_vf = truth.rhythm == Rhythm.VF
    vf, asystole = active(result, "vf"), active(result, "asystole")
    in_pause = np.zeros(result.samples, bool)
    for start, end in truth.pauses:
        in_pause[start:end] = True
    for name, shown, spans in (("vf", vf, episodes.spans(in_vf)), ("asystole", asystole, truth.pauses)):
        for start, end in spans:
            if end - start >= _SHORTEST_EPISODE_S[name] * FS_HZ and truth.left_out[start:end].mean() < 0.5:
                outcome.add_delay(f"{name} from its onset", shown[start:end])

    # `vf` is true if it overlaps VF, and `asystole` if it starts in a pause. Noise labels and VT excuse nothing.
    outcome.counts.update(
        samples=result.samples,
        false_vf=sum(not in_vf[start:end].any() for start, end in episodes.spans(vf)),
        false_asystole=sum(not in_pause[start] for start, _ in episodes.spans(asystole)),
        noise=int(active(result, "noise").sum()),
    )


def _run(signal_mv: Floats, keywords: dict[str, Any]) -> Result:
    return simulate(Job(as_recording(signal_mv), **keywords), ENGINE, keep=())


def _flags(result: Result, chosen: NDArray[np.bool_] | None = None, kind: str = "vf") -> NDArray[np.bool_]:
    """Is the alarm active at the end of each window? With `chosen`, only of the windows wholly inside that."""
    at_end = _windows(active(result, kind))[:, -1]
    return at_end if chosen is None else at_end[_windows(chosen).all(axis=1)]


def _windows(values: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return values[: len(values) // WINDOW_SAMPLES * WINDOW_SAMPLES].reshape(-1, WINDOW_SAMPLES)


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
        "vf, the same with found instants": "found_",
        "vf, compressions over asystole": "alone_",
        "vf, over asystole with found instants": "alone_found_",
        f"asystole, mixtures at {_CPR_SNR_DB} dB": "beating_",
        "asystole, compressions over asystole": "flat_",
    }
    return {
        "cpr": [{"alarm": name} | _rates(counts, setting) for name, setting in settings.items()],
        "beats_over_asystole": [{"compressions": counts["compressions"], "beats": counts["false_beats"]}],
    }
