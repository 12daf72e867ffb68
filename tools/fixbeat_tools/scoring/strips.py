"""Task `strips`: are the beats of short, noisy recordings found? The rules are those of the CPSC 2019 challenge."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_tools.scoring.matching import match
from fixbeat_tools.scoring.peers import find_beats
from fixbeat_tools.scoring.qrs import row_of
from fixbeat_tools.scoring.records import annotated_records, on_all_cores, read_annotations
from fixbeat_tools.scoring.table import Row, Table

_TOLERANCE_S = 0.075
_FIRST_S, _LAST_S = 0.5, 9.5  # beats are annotated only between these

Outcome = tuple[Floats, int, int]  # the timing error of each match, and the numbers of false and missed beats


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    return score_records(annotated_records(directory), keywords)


def score_records(records: list[Path], keywords: dict[str, Any]) -> Table:
    """A row for each kind of strip, which is its name without the number: `raw` or `flt`."""
    outcomes = on_all_cores(partial(_score_strip, keywords=keywords), records)
    kinds: dict[str, list[Outcome]] = {}
    for record, outcome in zip(records, outcomes, strict=True):
        kinds.setdefault(record.name.rstrip("0123456789") or "strips", []).append(outcome)
    return Table([{"record": kind} | _pooled(group) for kind, group in kinds.items()], _pooled(outcomes))


def compare(reference_s: Floats, found_s: Floats) -> Outcome:
    reference_s = reference_s[(reference_s >= _FIRST_S) & (reference_s <= _LAST_S)]
    in_reference, in_found = match(reference_s, found_s, _TOLERANCE_S)
    spare_s = np.delete(found_s, in_found)
    # Nearer to an end, a detection may belong to a beat that is not annotated.
    false = np.count_nonzero((spare_s >= _FIRST_S + _TOLERANCE_S) & (spare_s <= _LAST_S - _TOLERANCE_S))
    return found_s[in_found] - reference_s[in_reference], int(false), len(reference_s) - len(in_reference)


def _score_strip(record: Path, keywords: dict[str, Any]) -> Outcome:
    return compare(read_annotations(record).beats()[0], find_beats(record, keywords))


def _pooled(outcomes: list[Outcome]) -> Row:
    errors_s, false, missed = zip(*outcomes, strict=True)
    return {"strips": len(outcomes)} | row_of(np.concatenate(errors_s), sum(false), sum(missed))
