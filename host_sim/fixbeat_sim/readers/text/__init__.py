"""Tables of numbers in text: CSV and its relatives, device exports and serial-monitor logs."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import BinaryIO

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.source import Channel, Source
from fixbeat_sim.readers.text import decoding, header
from fixbeat_sim.readers.text.body import Body
from fixbeat_sim.readers.text.dialect import sniff
from fixbeat_sim.readers.text.table import Table

_DIGIT = re.compile(r"\d")
_LONG_LINE = 500  # characters
_TITLE_LINES = 80
_SAMPLE_LINES = 1000


def open_text(open_file: Callable[[], BinaryIO], whole_lines: bool = False) -> Source:
    """`open_file` gives the bytes from their start, each time it is called.

    A log may begin and end in mid-line, which shows only by a stray value. With `whole_lines` the first line is known
    to be whole, and a last line without a line end to be cut off.
    """

    def line_blocks() -> Iterator[list[str]]:
        return _upright(decoding.line_blocks(open_file()))

    lines = list(chain.from_iterable(islice(line_blocks(), 2)))
    dialect = sniff(_sample(lines))
    tidy = list(chain.from_iterable(dialect.tables([lines])))
    table = Table(_sample(tidy), dialect)
    start = _first_data_line(tidy, table)
    if dialect.labels:
        above = [line for line in lines[:50] if not any(label in line for label in dialect.labels)]
        above.append("\t".join(["time"] * dialect.prefixed + list(dialect.labels)))
    else:
        above = tidy[:start]
    channels = header.describe(above, dialect, table.width)
    _check_commas(channels, tidy[start : start + _SAMPLE_LINES], table)
    for channel, unit in zip(channels, table.units, strict=False):
        channel.unit = unit or channel.unit
    if [channel.name for channel in channels[:3]] == ["t", "raw", "ecg"]:  # as fixbeat writes it
        channels[:3] = Channel("t", "s"), Channel("raw", "mV"), Channel("ecg", "mV")

    body = Body(table, start, whole_lines)

    def blocks(columns: Sequence[int]) -> Iterator[Floats]:
        return body.rows(dialect.tables(line_blocks()), columns, source.notices)

    source = Source("text", channels, blocks)
    return source


def _sample(lines: list[str]) -> list[str]:
    """Lines from the body of the table: some early ones, past any title, and the latest."""
    numbered = [line for line in lines if _DIGIT.search(line) and not line.startswith("#")]
    if not numbered:
        raise InputError("the file holds no numbers; export the ECG as one sample a line")
    inner = numbered[min(_TITLE_LINES, len(numbered) // 2) :]
    return inner[:_SAMPLE_LINES] + inner[_SAMPLE_LINES:][-_SAMPLE_LINES:]


def _upright(blocks: Iterator[list[str]]) -> Iterator[list[str]]:
    """Turn a table that has a line for each channel into one that has a line for each sample."""
    first = next(blocks, [])
    if sum(map(bool, first)) > 100 or all(len(line) < _LONG_LINE or line.startswith("#") for line in first):
        yield first
        yield from blocks
        return
    lines = [line for line in chain(first, *islice(blocks, 16)) if line.strip()]
    title = [line for line in lines if len(line) < _LONG_LINE or line.startswith("#")]
    rows = [line for line in lines if line not in title]
    separator = next((mark for mark in "\t;," if rows and mark in rows[0]), None)
    if next(blocks, None) or len(rows) > 100:
        limits.check_channels(len(rows[0].split(separator)) if rows else 0)
        raise InputError("the lines are too long for a table of samples; save one sample a line")
    yield [*title, *map("\t".join, zip_longest(*(row.split(separator) for row in rows), fillvalue="")), ""]


def _first_data_line(lines: list[str], table: Table) -> int:
    """The first of three lines of data in a row, since a title may have a lone number in it."""
    run: list[int] = []
    lone = None
    for index, line in enumerate(lines):
        if table.is_blank(line):
            continue
        run = [*run, index] if table.starts_data(line) else []
        if len(run) == 3:
            return run[0]
        if run and lone is None:
            lone = index
    return lone or 0


def _check_commas(channels: list[Channel], lines: list[str], table: Table) -> None:
    """Refuse `0,004,1,023`, where some commas divide columns and some are decimal marks."""
    if table.dialect.separator != "," or any(channel.name for channel in channels) or table.width < 3:
        return
    fractions = sum(bool(re.search(r"(^|,)-?(0|[1-9]\d*),0\d+(,|$)", line)) for line in lines)
    if fractions > len(lines) / 100 and not any("." in line for line in lines):
        raise InputError("commas both divide the columns and mark decimals; save it with semicolons or decimal points")
