"""Task `qrs`: are the beats found, and on time?"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_tools.scoring.matching import match, rates
from fixbeat_tools.scoring.peers import find_beats
from fixbeat_tools.scoring.records import annotated_records, on_all_cores, read_annotations
from fixbeat_tools.scoring.table import Row, Table


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    return score_records(annotated_records(directory), keywords)


def score_records(records: list[Path], keywords: dict[str, Any]) -> Table:
    outcomes = on_all_cores(partial(_score_record, keywords=keywords), records)
    rows = [{"record": record.name} | row_of(*outcome) for record, outcome in zip(records, outcomes, strict=True)]
    errors_s, false, missed = zip(*outcomes, strict=True)
    return Table(rows, row_of(np.concatenate(errors_s), sum(false), sum(missed)))


def _score_record(record: Path, keywords: dict[str, Any]) -> tuple[Floats, int, int]:
    """The timing error of each match, and the numbers of false and missed beats."""
    annotations = read_annotations(record)
    both = (annotations.beats()[0], find_beats(record, keywords))
    reference_s, found_s = (times_s[~annotations.in_flutter(times_s)] for times_s in both)
    in_reference, in_found = match(reference_s, found_s)
    errors_s = found_s[in_found] - reference_s[in_reference]
    return errors_s, len(found_s) - len(errors_s), len(reference_s) - len(errors_s)


def row_of(errors_s: Floats, false: int, missed: int) -> Row:
    """The counts and rates, and the median timing error."""
    timing_ms = round(1000 * float(np.median(np.abs(errors_s))), 2) if len(errors_s) else None
    return rates(len(errors_s), false, missed) | {"timing_ms": timing_ms}
