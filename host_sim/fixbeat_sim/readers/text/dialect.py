"""How the lines of a file divide into fields."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fixbeat_sim.readers import fields
from fixbeat_sim.readers.fields import CLOCK, NUMBER
from fixbeat_sim.readers.kinds import Kinds

# The time that a serial monitor puts before each line: `10:15:00.032 -> 446`, `[10:15:00.032] 446`.
_PREFIX = re.compile(
    rf"\[?((?:[\d./-]{{8,10}}[ T])?{CLOCK})(?:\]\s*|\s*-?>\s*|:? +-? +|:? +(?=[-+]?\d))(?![-+]\d{{4}})"
)
_COMMA_IN_CLOCK = re.compile(r"(\d:\d\d),(\d)")
_PYTHON_BYTES = re.compile(r"\bb'|(\\r)?\\n'")
_LABEL_AND_VALUE = (
    rf"([^\W\d][\w()\[\] ]{{0,30}})[\"']?\s*[:=]\s*"
    rf"((?:{NUMBER}|nan)(?![\d.]*[:/-]\d)(?: ?[muµμ]?[sv]\b(?!\s*[:=]))?)"
)
_LABELLED = re.compile(rf"(?<![\w.-]){_LABEL_AND_VALUE}", re.IGNORECASE)
_GLUED_TOO = re.compile(_LABEL_AND_VALUE, re.IGNORECASE)  # `ecg:508ecg:507`, where a line end was lost
_FRAME = re.compile(r"^\s*[#$@<*!\x02]+\s*(?=[-+.]?\d)|[#$@>*!\x03]+\s*$")
_DECIMAL_COMMA = re.compile(r"([-+]?\d+)(?:,(\d+))?([eE][-+]?\d+)?")


@dataclass
class Dialect:
    separator: str | None = None  # None for white space
    comma_in_clock: bool = False  # 10:15:00,032
    wrapped: bool = False  # each whole line is in quotes, as when a spreadsheet took it for one cell
    python_bytes: bool = False  # b'512\r\n'
    framed: bool = False  # #9.003;0.21#
    prefixed: bool = False
    labels: tuple[str, ...] = ()  # `ecg:512,bpm:70`
    kinds: Kinds | None = None  # of rows, where not all are the ECG's

    def split(self, line: str) -> list[str]:
        if '"' in line and self.separator:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                pass
        return line.split(self.separator) if self.separator else re.findall(r"[^ \t]+", line)

    def tidy(self, lines: list[str]) -> list[str]:
        """The same lines with nothing but fields and separators in them."""
        if self.wrapped:
            lines = [line.strip().strip('"').replace('""', '"') or line for line in lines]
        if self.framed:
            lines = [_FRAME.sub("", line) for line in lines]
        if self.comma_in_clock:
            lines = [_COMMA_IN_CLOCK.sub(r"\1.\2", line) for line in lines]
        if self.python_bytes:
            lines = [_PYTHON_BYTES.sub("", line) for line in lines]
        if self.prefixed and not self.labels:
            separator = self.separator or " "
            lines = [
                f"{stamp}{separator}{rest}" if stamp and rest.strip() else rest
                for stamp, rest in map(self._without_prefix, lines)
            ]
        return lines

    def _without_prefix(self, line: str) -> tuple[str, str]:
        match = _PREFIX.match(line) if self.prefixed else None
        return (match[1].replace(" ", "T"), line[match.end() :]) if match else ("", line)

    def tables(self, blocks: Iterable[list[str]]) -> Iterator[list[str]]:
        """Tidy blocks of lines, with labelled values as a table."""
        tidy = self._of_one_kind(map(self.tidy, blocks))
        return self._by_label(tidy) if self.labels else tidy

    def _by_label(self, blocks: Iterator[list[str]]) -> Iterator[list[str]]:
        """A row ends when a label comes again. Lines without one follow the row that they came after."""
        row: dict[str, str] = {}
        others: list[str] = []
        for lines in blocks:
            table = []
            for stamp, rest in map(self._without_prefix, lines):
                values = [(label, value) for label, value in _labelled(rest, _GLUED_TOO) if label in self.labels]
                if not values and (fields.is_words(rest) or (rest.strip() and (row or fields.is_missing(rest)))):
                    cell = " ".join(rest.split()) if fields.is_words(rest) else "nan"
                    others.append("\t".join([stamp] * self.prefixed + [cell] * len(self.labels)))
                for label, value in values:
                    if label in row or (others and not row):
                        table += [self._line_of(row)] * bool(row) + others
                        row, others = {}, []
                    row |= {label: value, "": stamp}
            yield [*table, ""]
        if others:
            yield [self._line_of(row)] * bool(row) + [*others, ""]
        elif row:
            yield [self._line_of(row)]

    def _of_one_kind(self, blocks: Iterator[list[str]]) -> Iterator[list[str]]:
        """The title, the rows of the chosen kind, and lines of nothing but words."""
        if not (kinds := self.kinds):
            yield from blocks
            return
        is_title = True
        for lines in blocks:
            kept = []
            for line in lines:
                kind = kinds.of(self.split(line))
                is_title = is_title and kind != kinds.chosen and kind not in kinds.others
                if is_title or kind == kinds.chosen or not re.search(r"\d", line):
                    kept.append(line)
            yield kept

    def _line_of(self, row: dict[str, str]) -> str:
        return "\t".join([row.get("", "")] * self.prefixed + [row.get(label, "") for label in self.labels])


def _labelled(line: str, pattern: re.Pattern[str] = _LABELLED) -> list[tuple[str, str]]:
    return [(label.strip(), value) for label, value in pattern.findall(line[:4096])]


def _most(lines: list[str], test: Callable[[str], object]) -> bool:
    return sum(1 for line in lines if test(line)) > len(lines) / 2


def sniff(lines: list[str]) -> Dialect:
    """The dialect of `lines`, which are taken from the body of a file."""
    dialect = Dialect()
    dialect.wrapped = _most(lines, re.compile(r'\s*"([^"]|"")*"\s*').fullmatch)
    dialect.framed = _most(lines, re.compile(rf"\s*[#$@<*!\x02]+\s*{NUMBER}").match)
    dialect.comma_in_clock = any(re.search(r"\d:\d\d,0\d+[^\d.]*[^\d.]-?\d", line[:200]) for line in lines)
    dialect.python_bytes = _most(lines, _PYTHON_BYTES.search)
    lines = dialect.tidy(lines)
    dialect.prefixed = _most(lines, _PREFIX.match)
    lines = [dialect._without_prefix(line)[1] for line in lines]
    if _most(lines, _labelled):
        counts = Counter(label for line in lines for label, _ in _labelled(line))
        dialect.labels = tuple(label for label, count in counts.items() if count > len(lines) / 20)
    if dialect.labels:
        dialect.separator = "\t"
    else:
        dialect.separator = _separator([re.sub(r'"[^"]*"', "text", line) for line in lines])
    return dialect


def _separator(lines: list[str]) -> str | None:
    for separator in "\t;|":
        if _most(lines, re.compile(re.escape(separator)).search):
            return None if separator == "\t" and _is_aligned(lines) else separator
    if not _most(lines, re.compile(",").search):
        has_commas = any(re.match(r"\W*\d.*,|\s*,", line) for line in lines)  # those of a message do not count
        return None if not has_commas or _comma_is_decimal(lines) else ","
    return None if _comma_is_decimal(lines) else ","


def _is_aligned(lines: list[str]) -> bool:
    """Whether tabs only line the columns up: their number varies, while that of the values does not."""
    tabs = Counter(line.strip().count("\t") for line in lines)
    values = Counter(len(line.split()) for line in lines)
    return max(values.values()) > max(tabs.values()) and max(values.values()) > 0.98 * len(lines)


def _comma_is_decimal(lines: list[str]) -> bool:
    """Whether `79,806` is one number or two. Two columns of integers never look like a number and its fraction."""
    rows = [[_DECIMAL_COMMA.fullmatch(token) for token in line.split()] for line in lines]
    numbers = [[match for match in row if match] for row in rows if row and all(row)]
    if len(numbers) <= len(rows) / 2:
        return False
    if sum(len(row) > 1 for row in numbers) > len(numbers) / 2:  # white space divides the columns
        return True
    pairs = [(row[0][1], row[0][2]) for row in numbers if row[0][2] and len(row[0][0]) < 40]
    if len(pairs) < 0.98 * len(numbers) or any(row[0][3] for row in numbers):
        return True
    padded = any(re.match(r"0\d", whole) for whole, _ in pairs)
    if not padded and any(whole == "-0" or re.match(r"0\d", part) for whole, part in pairs):
        return True
    wholes, parts = np.array(pairs, dtype=float).T
    distinct = len(set(wholes))
    if distinct > 3 and np.mean(np.diff(wholes) >= 0) > 0.9:  # a clock or a counter
        return False
    if parts.max() < 10:  # tenths, or a flag that does no harm as tenths
        return True
    joined = np.array([f"{whole}.{part}" for whole, part in pairs], dtype=float)
    return distinct <= 3 and _roughness(joined) <= 1.1 * _roughness(parts)


def _roughness(values: np.ndarray) -> float:
    return float(np.abs(np.diff(values)).sum() / (values.std() or 1))
