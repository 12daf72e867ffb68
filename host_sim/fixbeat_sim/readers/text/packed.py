"""Text whose lines each hold many samples in one cell, as in `12:00:01,ECG,"[4, -30, 30, ...]"`."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import fields, limits, names, packets, rates
from fixbeat_sim.readers.source import Source

_SAMPLE = rf"(?:{fields.NUMBER}|nan|null|none)"
_PACKET = re.compile(
    r"[\s\"']*+(?:[^\W\d]\w*+ ?[:=])?[\s\"'\[({]*+"  # a key, quotes and brackets
    rf"((?:{_SAMPLE}[\s,;|]++){{{packets.FEWEST_SAMPLES - 1}}}{_SAMPLE}.*)",
    re.IGNORECASE,
)
_TITLE_LINES = 200


def samples_in(cell: str) -> Floats | None:
    """The samples of a cell that holds several, or None."""
    if not (match := _PACKET.match(cell)):
        return None
    text = match[1].rstrip(" \t\"'])},;")
    mark = next((mark for mark in ";|" if mark in text), None if re.search(r"\d +[-+\d]", text) else ",")
    words = (text if mark == "," else text.replace(",", ".")).split(mark)
    try:
        return np.array(words, dtype=float)
    except ValueError:
        values = np.array([fields.number(word) for word in words])
        return values if np.isfinite(values).mean() > 0.5 else None


def separator_of(lines: Iterable[str]) -> str | None:
    """What divides the cells, if the file's first `lines` are mostly of packets with other cells beside them."""
    lines = [line for line in islice(lines, _TITLE_LINES) if line and not line.startswith("#")][-20:]
    for separator in "\t;,| ":
        rows = [(line, [cell for cell in _cells(line, separator) if cell]) for line in lines if separator in line]
        packed = [
            line for line, cells in rows if len(cells) > 1 and any(samples_in(cell) is not None for cell in cells)
        ]
        if sum(map(len, packed)) > sum(map(len, lines)) / 2:
            return separator
    return None


def open_packed(lines: Iterable[str], separator: str, wanted: str | None) -> Source | None:
    title: list[str] = []
    keys: list[str] = []
    records: list[packets.Record] = []
    size_bytes = unread = 0
    for line in lines:
        limits.check_loadable(size_bytes := size_bytes + 8 * len(line))
        cells = _cells(line, separator)
        arrays = [samples_in(cell) for cell in cells]
        if any(array is not None for array in arrays):
            keys += [f"column {index}" for index in range(len(keys), len(cells))]
            values = (cell.strip('"') if array is None else array for cell, array in zip(cells, arrays, strict=True))
            records.append(dict(zip(keys, values, strict=False)))
        elif records:
            unread += any(cells)
        elif any(cells) and len(title) < _TITLE_LINES:
            title.append(line[:1000])
            words = [cell for cell in cells if cell and not (names.is_unit(cell) or names.is_other_unit(cell))]
            if len(words) > len(cells) / 2 and all(math.isnan(fields.number(cell)) for cell in cells):
                keys = [cell.strip('"# ') or f"column {index}" for index, cell in enumerate(cells)]
    fs = rates.in_lines(title)
    if source := packets.from_records("text", records, {"fs": fs} if fs else {}, wanted):
        source.notices += packets.left_out(unread, "line")
    return source


def _cells(line: str, separator: str) -> list[str]:
    """Quotes and brackets hold a cell together."""
    return [cell.strip() for cell in _split(line, re.escape(separator))]


def _split(line: str, separator: str) -> Iterator[str]:
    pattern = re.compile(rf'(?:[^"\[{separator}]++|"[^"]*+"|\[[^\]\[]*+\]|["\[])*+')
    start = 0
    for _ in range(limits.MAX_CHANNELS):
        if start > len(line) or not (match := pattern.match(line, start)):
            return
        yield match[0]
        start = match.end() + 1
