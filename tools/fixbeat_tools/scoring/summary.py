"""Task `summary`: how far off is each figure that a report gives for a record?

A folder with marked periods of CPR is scored on the figures of the compressions that are found in the ECG alone.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim import rhythm, spans
from fixbeat_sim.corrections import KIND_OF_SYMBOL
from fixbeat_sim.result import Result
from fixbeat_tools.scoring import af, arrests
from fixbeat_tools.scoring.records import Annotations, annotated_records, on_all_cores, read_annotations, run_record
from fixbeat_tools.scoring.table import Row, Table

Pairs = dict[str, tuple[float, float]]  # each figure by the reference, and as found


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    if marked := sorted(directory.glob("*_periods.csv")):
        return Table(on_all_cores(partial(_score_arrest, keywords=keywords), marked), {})
    records = annotated_records(directory)
    measured = on_all_cores(partial(_score_record, keywords=keywords), records)
    return table({record.name: pairs for record, pairs in zip(records, measured, strict=True)})


def _score_record(record: Path, keywords: dict[str, Any]) -> Pairs:
    return measure(read_annotations(record), run_record(record, keywords))


def measure(annotations: Annotations, result: Result) -> Pairs:
    """The reference owes nothing to the monitor: a pause that an alarm hides is missed."""
    beats_s, symbols = annotations.beats()
    kinds = np.array([KIND_OF_SYMBOL[symbol] for symbol in symbols])
    sizes = rhythm.in_a_row(kinds == "V", np.ones(len(kinds), bool))[1]
    pauses = rhythm.pauses(beats_s, rhythm.intervals(beats_s))
    raised_s, false_s, missed_s, _ = af.durations_s(annotations, result)
    found = result.summary

    def shares(kind: str) -> tuple[float, float]:
        return 100 * np.sum(kinds == kind) / max(len(kinds), 1), 100 * found["beats"][kind] / max(len(result.beats), 1)

    return {
        "v_percent": shares("V"),
        "s_percent": shares("S"),
        "couplets": (np.sum(sizes == 2), found["couplets"]),
        "runs": (np.sum(sizes > 2), found["runs"]),
        "pauses": (np.sum(~annotations.in_flutter(pauses.mean(axis=1))), len(found["pauses"])),
        "af_percent": (100 * (raised_s + missed_s) / result.length_s, 100 * (raised_s + false_s) / result.length_s),
    }


def table(measured: dict[str, Pairs]) -> Table:
    """A record's row has each reference figure and its error. The total has the mean size of the errors."""
    rows: list[Row] = [{"record": name} for name in measured]
    total, errors = {}, []
    for figure in next(iter(measured.values())):
        reference, found = np.array([pairs[figure] for pairs in measured.values()]).T
        for row, right, error in zip(rows, reference.round(2), (found - reference).round(2), strict=True):
            row |= {figure: right.item(), _error_name(figure): error.item()}
        sizes = np.abs(found - reference)
        total[_error_name(figure)] = round(float(sizes.mean()), 2)
        errors.append(
            {
                "figure": figure,
                "median_error": round(float(np.median(sizes)), 2),
                "nine_in_ten_within": round(float(np.percentile(sizes, 90, method="higher")), 2),
                "largest_error": round(float(sizes.max()), 2),
                "in_record": rows[sizes.argmax()]["record"],
                "records_with": int(np.sum(reference > 0)),
                "of_them_missed": int(np.sum((reference > 0) & (found == 0))),
                "records_without": int(np.sum(reference == 0)),
                "of_them_claimed": int(np.sum((reference == 0) & (found > 0))),
            }
        )
    return Table(rows, total, {"errors": errors})


def _error_name(figure: str) -> str:
    return figure.removesuffix("_percent") + "_error"


def _score_arrest(periods_file: Path, keywords: dict[str, Any]) -> Row:
    """A marked pause counts as found if a found one overlaps it."""
    record = periods_file.with_name(periods_file.name.removesuffix("_periods.csv"))
    periods = arrests.marked_periods(record)
    marked = np.column_stack([periods[:-1, 1], periods[1:, 0]])
    marked = marked[marked[:, 1] - marked[:, 0] > rhythm.PAUSE_S]
    cpr = run_record(record, keywords | {"find_compressions": True}).cpr or {}
    found = np.array([(pause["t"], pause["t"] + pause["seconds"]) for pause in cpr.get("pauses", ())]).reshape(-1, 2)
    shortfalls_s = [end_s - start_s - spans.covered_s(found, start_s, end_s) for start_s, end_s in marked]
    return {
        "record": record.name,
        "marked_fraction_percent": round(float(100 - 100 * np.diff(marked).sum() / np.ptp(periods)), 1),
        "fraction_percent": cpr.get("fraction_percent"),
        "marked_pauses": len(marked),
        "of_them_found": int(spans.overlap(found, *marked.T).sum()),
        "false_pauses": int(np.sum(~spans.overlap(marked, *found.T))),
        "median_shortfall_s": round(float(np.median(shortfalls_s)), 1) if shortfalls_s else None,
        "rate_per_min": cpr.get("rate_per_min"),
    }
