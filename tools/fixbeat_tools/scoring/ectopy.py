"""Task `ectopy`: are the ventricular beats of kind V and the early supraventricular ones of kind S, and no others?

The share of the time under `af` stands beside them, since early beats are what is most often taken for it.
"""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.result import Result
from fixbeat_tools.scoring import pvc
from fixbeat_tools.scoring.matching import rates
from fixbeat_tools.scoring.pvc import unpaced_records as unpaced_records
from fixbeat_tools.scoring.records import Annotations, on_all_cores, read_annotations, run_record
from fixbeat_tools.scoring.table import Row, Table, percent

SUPRAVENTRICULAR = ["S", "A", "a", "J"]


class Counts(NamedTuple):
    ventricular: tuple[int, int, int]  # true, false and missed
    supraventricular: tuple[int, int, int]
    time_s: tuple[float, float]  # under `af`, and in all


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    records = unpaced_records(directory)
    counts = on_all_cores(partial(_score_record, keywords=keywords), records)
    return table({record.name: own for record, own in zip(records, counts, strict=True)})


def _score_record(record: Path, keywords: dict[str, Any]) -> Counts:
    return count(read_annotations(record), run_record(record, keywords))


def count(annotations: Annotations, result: Result) -> Counts:
    af_s = sum(alarm.end - alarm.start for alarm in result.alarms if alarm.kind == "af")
    return Counts(
        pvc.count(annotations, result.beats, result.kinds == "V"),
        pvc.count(annotations, result.beats, result.kinds == "S", SUPRAVENTRICULAR),
        (af_s, result.samples / FS_HZ),
    )


def table(counts: dict[str, Counts]) -> Table:
    pooled = Counts(*(np.sum(column, axis=0).tolist() for column in zip(*counts.values(), strict=True)))
    return Table([{"record": name} | _row(own) for name, own in counts.items()], _row(pooled))


def _row(counts: Counts) -> Row:
    kinds = {"v": rates(*counts.ventricular), "s": rates(*counts.supraventricular)}
    figures = {f"{kind}_{name}": value for kind, row in kinds.items() for name, value in row.items()}
    return figures | {"af_percent": percent(*counts.time_s)}
