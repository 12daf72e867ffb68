"""Task `pvc`: are the ventricular beats labelled V, and no others?"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_tools.scoring import beat_alarms
from fixbeat_tools.scoring.matching import match, rates
from fixbeat_tools.scoring.records import Annotations, annotated_records, on_all_cores, read_annotations, run_record
from fixbeat_tools.scoring.table import Table

VENTRICULAR = ["V", "E"]
UNCOUNTED = ["F", "Q"]  # fusion and unclassifiable beats
PACED = "/"


def unpaced_records(directory: Path) -> list[Path]:
    records = [record for record in annotated_records(directory) if PACED not in read_annotations(record).symbols]
    if not records:
        raise InputError(f"every record in {directory} is paced, and those are left out; name another folder")
    return records


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    records = unpaced_records(directory)
    beats, alarms = zip(*on_all_cores(partial(_score_record, keywords=keywords), records), strict=True)
    rows = [{"record": record.name} | rates(*counts) for record, counts in zip(records, beats, strict=True)]
    return Table(
        rows, rates(*np.sum(beats, axis=0).tolist()), {"alarms": beat_alarms.rows(np.sum(alarms, axis=0).tolist())}
    )


def _score_record(record: Path, keywords: dict[str, Any]) -> tuple[tuple[int, int, int], list[beat_alarms.Counts]]:
    result = run_record(record, keywords)
    annotations = read_annotations(record)
    return count(annotations, result.beats, result.labels == "V"), beat_alarms.of_record(annotations, result.alarms)


def reference_symbols(annotations: Annotations, found_s: Floats) -> NDArray[np.str_]:
    """The symbol of the reference beat that each found beat matches, or "" for none."""
    reference_s, symbols = annotations.beats()
    in_reference, in_found = match(reference_s, found_s)
    matched = np.full(len(found_s), "")
    matched[in_found] = symbols[in_reference]
    return matched


def count(
    annotations: Annotations, found_s: Floats, labelled: NDArray[np.bool_], right: list[str] = VENTRICULAR
) -> tuple[int, int, int]:
    """True, false and missed beats of the kind whose reference symbols are `right`. One not found at all is missed."""
    reference_s, symbols = annotations.beats()
    wanted = int(np.isin(symbols[~annotations.in_flutter(reference_s)], right).sum())
    outside = ~annotations.in_flutter(found_s)
    claimed = reference_symbols(annotations, found_s[outside])[labelled[outside]]
    true = int(np.isin(claimed, right).sum())
    return true, int((~np.isin(claimed, right + UNCOUNTED)).sum()), wanted - true
