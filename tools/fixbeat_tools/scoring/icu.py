"""Task `icu`: of the alarms of bedside monitors (cinc2015), are the true ones raised, and the false ones not?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_tools.console import notice
from fixbeat_tools.scoring.records import on_all_cores, run_record
from fixbeat_tools.scoring.table import Row, Table, percent

ALARM_S = 150  # when the bedside monitor rang
LIMITS = {"bradycardia_bpm": 45, "tachycardia_bpm": 130}

_WINDOW_S = (ALARM_S - 16, ALARM_S + 5)
_COST_OF_A_MISS = 5  # in false alarms, as in the challenge
_KINDS = {  # what a header names, and the alarms that answer to it
    "Asystole": ("asystole",),
    "Bradycardia": ("bradycardia",),
    "Tachycardia": ("tachycardia",),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf",),
}


@dataclass(frozen=True)
class Case:
    record: Path
    kinds: tuple[str, ...]
    true: bool  # as the challenge's experts judged it


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    """`directory` holds the records, or a folder named cinc2015."""
    found = cases(directory / "cinc2015" if (directory / "cinc2015").is_dir() else directory)
    notice("the networks were fitted on half of cinc2015; docs/alarms.md has the figures for unseen patients")
    return tabulate(found, on_all_cores(partial(is_flagged, keywords=keywords), found))


def cases(directory: Path) -> list[Case]:
    found = []
    for header in sorted(directory.glob("*.hea")):
        lines = header.read_text(errors="replace").splitlines()
        comments = {line.strip("# ") for line in lines if line.startswith("#")}
        if comments & {"True alarm", "False alarm"}:
            named = comments & _KINDS.keys()
            found += [Case(header.with_suffix(""), _KINDS[name], "True alarm" in comments) for name in named]
    if not found:
        raise InputError(f"no header in {directory} names an alarm and whether it was true; name a folder of cinc2015")
    return found


def is_flagged(case: Case, keywords: dict[str, Any]) -> bool:
    alarms = run_record(case.record, LIMITS | keywords).alarms
    first_s, last_s = _WINDOW_S
    return any(alarm.kind in case.kinds and alarm.start <= last_s and alarm.end >= first_s for alarm in alarms)


def tabulate(found: Sequence[Case], flags: Sequence[bool]) -> Table:
    rows: list[Row] = [
        {"record": case.record.name, "alarm": case.kinds[0], "true": case.true, "flagged": flagged}
        for case, flagged in zip(found, flags, strict=True)
    ]
    kinds = sorted({row["alarm"] for row in rows})
    by_kind = [{"alarm": kind} | _figures([row for row in rows if row["alarm"] == kind]) for kind in kinds]
    return Table(rows, _figures(rows), {"alarms": [*by_kind, {"alarm": "all"} | _figures(rows)]})


def _figures(rows: Sequence[Row]) -> Row:
    pairs = [(row["true"], row["flagged"]) for row in rows]
    tp, fn, fp, tn = (pairs.count((true, flagged)) for true in (True, False) for flagged in (True, False))
    return {
        "tp": tp,
        "fn": fn,
        "fp": fp,
        "tn": tn,
        "se": percent(tp, tp + fn),
        "sp": percent(tn, tn + fp),
        "score": percent(tp + tn, tp + tn + fp + _COST_OF_A_MISS * fn),
    }
