"""Which columns of a text hold numbers, and how to turn its lines into rows of them."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import fields, limits
from fixbeat_sim.readers.text.dialect import Dialect
from fixbeat_sim.readers.text.words import Words

# These may come again before each segment of the table.
_LABVIEW_TAGS = ("Channels", "Samples", "Date", "Time", "X0", "Delta_X", "***End_of_Header***")


class Table:
    def __init__(self, sample: list[str], dialect: Dialect) -> None:
        """Learn the columns from a `sample` of tidy lines."""
        self.dialect = dialect
        self.words = Words()
        self.units: list[str | None] = []
        self.clocks: list[int] = []  # columns of times of day
        self._parsers: list[Callable[[str], float]] = []
        self._dense: list[int] = []  # columns with a number in most lines
        self._grouped: list[int] = []  # columns of integers, in which a point or comma can only group thousands
        rows = [dialect.split(line) for line in sample]
        widths = sorted(map(len, rows))
        limits.check_channels(widest := widths[len(widths) * 99 // 100])
        self._filled = []  # columns with any number
        for column in range(widest):
            cells = [row[column].strip('" ') for row in rows if len(row) > column and fields.bare(row[column])]
            if self._learn(column, cells, len(rows)):
                self._filled.append(column)
        if self._filled == self.clocks:
            raise InputError("the file holds no column of samples; export the ECG as one sample a line")
        self.width = self._filled[-1] + 1

    def _learn(self, column: int, cells: list[str], lines: int) -> int:
        """Choose the column's parser, and return how many of `cells` it can read."""
        parser: Callable[[str], float] = fields.number
        numbers = [cell for cell in cells if not math.isnan(fields.number(cell))]
        stamps = [cell for cell in cells if ":" in cell and not math.isnan(fields.seconds(cell))]
        unit = fields.unit_after(numbers[0]) if numbers else None
        if len(stamps) > len(numbers):
            parser, numbers, unit = fields.seconds, stamps, "s"
            self.clocks.append(column)
        elif _in_thousands(numbers):
            parser = partial(fields.number, grouped=True)
            self._grouped.append(column)
        self._parsers.append(parser)
        self.units.append(unit)
        if len(numbers) > lines / 2:
            self._dense.append(column)
        return len(numbers)

    def starts_data(self, line: str) -> bool:
        """Whether the line could be the table's first, rather than part of a title."""
        cells = self.dialect.split(line)
        if cells[:2] == ["", "0"] and cells[1:] == [str(index) for index in range(len(cells) - 1)]:
            return False  # the header that pandas gives unnamed columns
        columns = self._dense or self._filled
        row, has_words = self._row(cells, columns)
        if len(cells) > 1 and not any(self.units) and all(fields.unit_after(cell) for cell in cells if cell):
            return False  # each channel's range or interval
        if has_words or cells[0] in _LABVIEW_TAGS or (len(cells) > 1 and all(map(math.isnan, row))):
            return False
        return all(
            not math.isnan(value) or column >= len(cells) or fields.is_missing(cells[column])
            for column, value in zip(columns, row, strict=True)
        )

    def is_blank(self, line: str) -> bool:
        return not line.strip(" \t\xa0,;|")

    def parse(self, lines: list[str], columns: Sequence[int]) -> Floats:
        """A row for each of the `lines` that stands for a sample, with NaN for what is missing."""
        needed = sorted({*columns, *self._dense})
        try:
            rows = self._parse_plain(lines, needed)
        except ValueError:
            rows = self._parse_each(lines, needed)
        return rows[:, [needed.index(column) for column in columns]]

    def _parse_plain(self, lines: list[str], columns: list[int]) -> Floats:
        """Ten times as fast as `_parse_each`, but fails on anything other than plain numbers."""
        separator = self.dialect.separator
        if separator != "," and "," in lines[0]:
            lines = [line.replace(",", ".") for line in lines]
        # The built-in `int` fails on a mark that groups thousands.
        strict: dict[Any, Any] = dict.fromkeys(self.clocks, _strict_seconds) | dict.fromkeys(self._grouped, int)
        strict = {column: parser for column, parser in strict.items() if column in columns}
        return np.loadtxt(lines, delimiter=separator, comments=None, usecols=columns, converters=strict, ndmin=2)

    def _parse_each(self, lines: list[str], columns: list[int]) -> Floats:
        rows: list[list[float]] = []
        wordy = {}
        for line in lines:
            cells = self.dialect.split(line)
            if cells[0] in _LABVIEW_TAGS:
                continue
            row, has_words = self._row(cells, columns)
            if has_words and not fields.is_missing(line):  # `Leads off`, which white space has split, needs no thought
                wordy[len(rows)] = line
            rows.append(row)
        table = np.array(rows, dtype=float).reshape(-1, len(columns))
        return np.delete(table, self.words.beside_samples(wordy, len(rows)), axis=0)

    def _row(self, cells: list[str], columns: list[int]) -> tuple[list[float], bool]:
        """The values, and whether words stand in place of one. A number after the words belongs to them."""
        if cells[0].startswith("#") and not fields.is_missing(cells[0]):
            return [math.nan] * len(columns), True
        row: list[float] = []
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            value = self._parsers[column](cell)
            if math.isnan(value) and column in self._dense and fields.is_words(cell):
                return row + [math.nan] * (len(columns) - len(row)), True
            row.append(value)
        return row, False


def _strict_seconds(cell: str) -> float:
    if math.isnan(value := fields.seconds(cell)):
        raise ValueError
    return value


def _in_thousands(cells: list[str]) -> bool:
    """Whether `1,023` is a thousand and more: so it is where the signal runs on smoothly from `998`."""
    marked = np.array([bool(fields.GROUPED.fullmatch(cell)) for cell in cells], dtype=bool)
    if not all(is_marked or re.fullmatch(r"-?\d{1,3}", cell) for is_marked, cell in zip(marked, cells, strict=True)):
        return False
    values = np.array([fields.number(cell) for cell in cells])
    if not marked.any():  # the first thousand may be still to come
        return bool(np.abs(values).max(initial=0) >= 100)
    if len(np.unique(values[~marked])) > 20:  # among decimals, whole numbers are few
        return True
    crossings = np.flatnonzero(marked[1:] != marked[:-1])
    as_decimals, as_thousands = (np.abs(np.diff(np.where(marked, values * k, values))[crossings]) for k in (1, 1000))
    return bool(as_thousands.sum() < as_decimals.sum())
