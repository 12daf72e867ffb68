"""All rows of a table, less the lines that a log leaves half written at either end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.readers.text.table import Table

_NEIGHBOURS = 1000  # rows that a first or last row is held against


@dataclass
class Body:
    table: Table
    start: int  # the first line of data
    whole_lines: bool

    def rows(self, blocks: Iterator[list[str]], columns: Sequence[int], notices: list[str]) -> Iterator[Floats]:
        """Parse the `blocks` of lines. At their end, add to `notices` what was left out."""
        self.table.words.kept.clear()
        self.table.words.skipped.clear()
        skip, blanks, count = self.start, 0, 0
        previous_line, previous_rows = "", np.empty((0, len(columns)))
        for block in blocks:
            is_unfinished = len(block) == 1
            block, skip = block[skip:], max(0, skip - len(block))
            lines = [line for line in block if not self.table.is_blank(line)]
            if not lines or not len(rows := self.table.parse(lines, columns)):
                continue
            blanks += len(block) - block[::-1].index(lines[-1]) - len(lines)
            if is_unfinished and self._ends_early(lines[0], rows[0], previous_line, previous_rows):
                notices.append("the last line is cut off, and was left out")
                continue
            if not count and self._starts_late(lines, rows):
                notices.append("the first line is cut off, and was left out")
                rows = rows[1:]
            count += len(rows)
            previous_line, previous_rows = lines[-1], rows
            yield rows
        notices += self.table.words.notices()
        if self.table.width == 1 and 0 < blanks < count / 2:
            notices.append(f"skipped {blanks} empty line(s); if they stand for lost samples, write NaN in them")

    def _starts_late(self, lines: list[str], rows: Floats) -> bool:
        if self.whole_lines or self.start or len(rows) < 2:
            return False
        return len(lines[0]) < len(lines[1]) and _leaps(rows[0], rows[1:_NEIGHBOURS])

    def _ends_early(self, line: str, row: Floats, previous_line: str, previous_rows: Floats) -> bool:
        near = previous_rows[:-_NEIGHBOURS:-1]
        lacks_value = bool((np.isnan(row) & ~np.isnan(near).any(axis=0)).any())
        if self.whole_lines:
            return len(self.table.dialect.split(line)) < len(self.table.dialect.split(previous_line))
        return len(line) < len(previous_line) and (lacks_value or _leaps(row, near))


def _leaps(row: Floats, neighbours: Floats) -> bool:
    """Whether `row` lies further from the first of its `neighbours` than they ever step among themselves."""
    if len(neighbours) < 100:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        largest = np.nan_to_num(np.abs(np.diff(neighbours, axis=0))).max(axis=0)
        return bool(((np.abs(row - neighbours[0]) > 1.5 * largest) & (largest > 0) & np.isfinite(row)).any())
