"""Tables that mix rows of several kinds, such as `ECG` and `Heart Rate`, with a column that says which is which."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import fields, names

_MOST_KINDS = 32
_KIND = re.compile(r"[$#]?[^\W\d_][^:]{0,39}")
_STATE = re.compile(r"(?<![a-z])(on|off|ok|good|(dis)?connected)(?![a-z])")  # `Lead on` is said of a sample


@dataclass(frozen=True)
class Kinds:
    column: int
    chosen: str
    others: tuple[str, ...]

    def of(self, row: Sequence[str]) -> str:
        return _cell(row, self.column)

    @property
    def notice(self) -> str:
        others = f", not {_listing(self.others)}; choose with --channel" if self.others else ""
        return f"read only the rows of kind {self.chosen!r}{others}"


def find(rows: Sequence[Sequence[str]], wanted: str | None) -> Kinds | None:
    """None where all `rows` are of one kind. Words that only remark on a sample, as `rest` or `V`, are no kinds."""
    for column in range(min(max(map(len, rows), default=0), 8)):
        cells = [_cell(row, column) for row in rows]
        counts = Counter({kind: count for kind, count in Counter(cells).items() if _is_kind(kind)})
        if not 0 < len(counts) <= _MOST_KINDS or counts.total() < 0.9 * len(rows):
            continue
        if len(counts) == 1 and cells[0].lower() not in ("ecg", "ekg"):  # under that word, rare kinds may yet come
            continue
        if chosen := _choose(counts, cells, [_last_number(row[column + 1 :]) for row in rows], wanted):
            return Kinds(column, chosen, tuple(kind for kind in counts if kind != chosen))
    return None


def _choose(counts: Counter[str], cells: list[str], values: list[float], wanted: str | None) -> str | None:
    kinds = [kind for kind in counts if not _STATE.search(names.plain(kind))]
    asked = [kind for kind in kinds if wanted and names.plain(kind) == names.plain(wanted)]
    ecgs = [kinds[index] for index in names.ecgs_among(kinds)]
    if np.isnan(values).mean() > 0.5:  # after the values, `II` is more likely a stage of a test than a lead
        ecgs = [kind for kind in ecgs if names.says_ecg(kind)]
    is_in_phases = sum(before != after for before, after in pairwise(cells)) < len(counts)
    if not asked and is_in_phases and len(kinds) > 1 and all(map(names.says_ecg, kinds)):  # `ECG rest`, `ECG walk`
        return None
    if asked or ecgs:
        return (asked + ecgs)[0]
    if not _leap_between_kinds(cells, values):
        return None
    likely = [(kind, count) for kind, count in counts.most_common() if not names.is_other(kind)]
    if not likely or (likely[1:] and likely[0][1] < 5 * likely[1][1]):
        raise InputError(f"cannot tell which rows are the ECG's, {_listing(tuple(counts))}; choose with --channel")
    return likely[0][0]


def _leap_between_kinds(cells: list[str], values: list[float]) -> bool:
    """Whether the values follow on from the last of their own kind, far more closely than from the row above."""
    changes = np.array([before != after for before, after in pairwise(cells)])
    between = np.abs(np.diff(values))[changes]
    within = np.concatenate([np.abs(np.diff(np.array(values)[np.array(cells) == kind])) for kind in set(cells)])
    between, within = between[np.isfinite(between)], within[np.isfinite(within)]
    return len(between) > 4 and len(within) > 4 and bool(np.median(between) > 2 * np.percentile(within, 90))


def _is_kind(text: str) -> bool:
    return bool(_KIND.fullmatch(text)) and not fields.is_missing(text)


def _cell(row: Sequence[str], column: int) -> str:
    return row[column].strip(" \t\"':") if column < len(row) else ""


def _last_number(cells: Sequence[str]) -> float:
    return next((value for value in map(fields.number, reversed(cells)) if not math.isnan(value)), math.nan)


def _listing(kinds: tuple[str, ...]) -> str:
    return ", ".join(map(repr, kinds[:8]))
