"""Task `hrv`: is RMSSD that of the reference beats? Only records in sinus rhythm count."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.hrv import LONGEST_S, SHORTEST_S
from fixbeat_sim.result import Result
from fixbeat_tools.scoring.records import Annotations, annotated_records, on_all_cores, read_annotations, run_record
from fixbeat_tools.scoring.table import Row, Table, percent

_NORMAL = ["N", "L", "R"]
_NOT_SINUS = {"(AFIB", "(AFL", "(P"}  # a record that has one of these rhythms anywhere is left out
_TOLERANCE = 0.1
_TOLERANCE_MS = 5


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    records = annotated_records(directory)
    rows = on_all_cores(partial(_score_record, keywords=keywords), records)
    return table({record.name: row for record, row in zip(records, rows, strict=True)})


def _score_record(record: Path, keywords: dict[str, Any]) -> Row | None:
    return measure(read_annotations(record), run_record(record, keywords))


def measure(annotations: Annotations, result: Result) -> Row | None:
    """None for a record that does not count. One that gets no `hrv` is wrong."""
    beats_s, symbols = annotations.beats()
    normal = np.isin(symbols, _NORMAL)
    intervals_s = np.diff(beats_s)
    usable = normal[1:] & normal[:-1] & (intervals_s >= SHORTEST_S) & (intervals_s <= LONGEST_S)
    steps_s = np.diff(intervals_s)[usable[1:] & usable[:-1]]
    if _NOT_SINUS & set(annotations.notes) or not len(steps_s):
        return None
    true_ms = 1000 * float(np.sqrt(np.mean(steps_s**2)))
    found_ms = result.hrv["rmssd_ms"] if result.hrv else None
    right = found_ms is not None and abs(found_ms - true_ms) <= max(_TOLERANCE * true_ms, _TOLERANCE_MS)
    return {"reference_ms": round(true_ms, 1), "rmssd_ms": found_ms, "right": int(right)}


def table(measured: dict[str, Row | None]) -> Table:
    rows = [{"record": name} | row for name, row in measured.items() if row]
    right = sum(row["right"] == 1 for row in rows)
    return Table(rows, {"records": len(rows), "right": right, "right_percent": percent(right, len(rows))})
