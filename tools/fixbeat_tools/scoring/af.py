"""Task `af`: is the alarm raised in atrial fibrillation, and only then?

A folder with a REFERENCE.csv, which gives each record a class, is scored by record. Any other is scored by duration.
"""

import csv
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.result import Result
from fixbeat_tools.scoring.records import Annotations, annotated_records, on_all_cores, read_annotations, run_record
from fixbeat_tools.scoring.table import Row, Table, percent

CLASSES_FILE = "REFERENCE.csv"
FIBRILLATION = "(AFIB"
_STEP_S = 0.1
_CLASSES = {"A": "atrial fibrillation", "N": "normal", "O": "other rhythm", "~": "noisy"}


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    if (directory / CLASSES_FILE).exists():
        classes = read_classes(directory)
        flagged = on_all_cores(partial(_flag_record, keywords=keywords), list(classes))
        return by_record(list(classes.values()), flagged)
    records = annotated_records(directory)
    outcomes = on_all_cores(partial(_score_record, keywords=keywords), records)
    rows = [{"record": record.name} | by_duration(outcome) for record, outcome in zip(records, outcomes, strict=True)]
    return Table(rows, by_duration(np.sum(outcomes, axis=0)))


def read_classes(directory: Path) -> dict[Path, str]:
    """The class of each record that REFERENCE.csv lists and the folder holds."""
    path = directory / CLASSES_FILE
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(path.read_text("utf-8-sig").splitlines())]
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path} cannot be read ({error}); give lines such as A00001,N") from error
    listed = {directory / row[0]: row[1] for row in rows if len(row) > 1 and row[1] in _CLASSES}
    classes = {record: kind for record, kind in listed.items() if Path(f"{record}.hea").exists()}
    if not classes:
        raise InputError(f"{path} names no record in its folder; give lines such as A00001,N")
    return classes


def by_record(classes: list[str], flagged: list[bool]) -> Table:
    """A row for each class. The total has Se on class A, Sp on class N, and Sp on class O."""
    counts = {kind: [flag for own, flag in zip(classes, flagged, strict=True) if own == kind] for kind in _CLASSES}
    rows = [
        {"class": f"{kind} {_CLASSES[kind]}", "records": len(of), "flagged": sum(of)} for kind, of in counts.items()
    ]
    total: Row = {"records": len(classes), "flagged": sum(flagged)}
    for row, (figure, kind) in zip(rows, {"se": "A", "sp": "N", "sp_other": "O"}.items(), strict=False):
        row[figure] = total[figure] = percent(counts[kind].count(kind == "A"), len(counts[kind]))
    return Table([dict.fromkeys(["class", *total]) | row for row in rows], total)


def rhythms_at(annotations: Annotations, times_s: Floats) -> NDArray[np.str_]:
    """The reference rhythm at each time, such as "(N"; "" before the first is named."""
    changes = [index for index, note in enumerate(annotations.notes) if note.startswith("(")]
    names = np.array(["", *(annotations.notes[index] for index in changes)])
    return names[np.searchsorted(annotations.times_s[changes], times_s, side="right")]


def durations_s(annotations: Annotations, result: Result) -> Floats:
    """Time truly raised, falsely raised, missed and truly quiet."""
    times_s = np.arange(0, result.samples / FS_HZ, _STEP_S)
    raised = np.zeros(len(times_s), bool)
    for alarm in result.alarms:
        if alarm.kind == "af":
            raised[slice(*np.searchsorted(times_s, (alarm.start, alarm.end)))] = True
    present = rhythms_at(annotations, times_s) == FIBRILLATION
    return _STEP_S * np.sum([present & raised, ~present & raised, present & ~raised, ~present & ~raised], axis=1)


def by_duration(outcome_s: Floats) -> Row:
    tp, fp, fn, tn = outcome_s.tolist()
    seconds = {"tp_s": round(tp), "fp_s": round(fp), "fn_s": round(fn), "tn_s": round(tn)}
    return seconds | {"se": percent(tp, tp + fn), "sp": percent(tn, tn + fp)}


def is_flagged(result: Result) -> bool:
    return any(alarm.kind == "af" for alarm in result.alarms)


def _flag_record(record: Path, keywords: dict[str, Any]) -> bool:
    return is_flagged(run_record(record, keywords))


def _score_record(record: Path, keywords: dict[str, Any]) -> Floats:
    return durations_s(read_annotations(record), run_record(record, keywords))
