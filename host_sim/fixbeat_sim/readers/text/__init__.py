"""Tables of numbers in text: CSV and its relatives, device exports and serial-monitor logs."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from typing import BinaryIO

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import columns, fields, kinds, limits, names, packets, starts
from fixbeat_sim.readers.source import Channel, Progress, Source
from fixbeat_sim.readers.text import decoding, header, packed, words
from fixbeat_sim.readers.text.body import Body
from fixbeat_sim.readers.text.dialect import sniff
from fixbeat_sim.readers.text.table import Table

_NUMBER = re.compile(rf"{fields.NUMBER}|nan", re.I)
_DIGIT = re.compile(r"\d")
_FRAMED = re.compile(r"#[-+]?\d")  # data, though it begins as a comment does
_LONG_LINE = 500  # characters
_TITLE_LINES = 80
_SAMPLE_LINES = 1000


def open_text(open_file: Callable[[], BinaryIO], whole_lines: bool = False, wanted: str | None = None) -> Source:
    """`open_file` gives the bytes from their start, each time it is called. `wanted` may name a kind of row.

    A log may begin and end in mid-line, which shows only by a stray value. With `whole_lines` the first line is known
    to be whole, and a last line that lacks a line end and a field to be cut off.
    """
    progress = Progress()
    separator = packed.separator_of(chain.from_iterable(decoding.line_blocks(open_file())))
    all_lines = chain.from_iterable(decoding.line_blocks(open_file())) if separator else ()
    if separator and (source := packed.open_packed(all_lines, separator, wanted)):
        return source

    def line_blocks() -> Iterator[list[str]]:
        return _upright(decoding.line_blocks(open_file(), progress.reach))

    lines = list(chain.from_iterable(islice(_upright(decoding.line_blocks(open_file())), 2)))
    dialect = sniff(_sample(lines))
    if not dialect.labels and not whole_lines:
        dialect.kinds = kinds.find([dialect.split(line) for line in dialect.tidy(_sample(lines))], wanted)
    tidy = list(chain.from_iterable(dialect.tables([lines])))
    table = Table(_sample(tidy), dialect)
    first = _first_data_line(tidy, table)
    start = words.title_length(tidy[:first])
    if dialect.labels:
        above = [line for line in lines[:50] if not any(label in line for label in dialect.labels)]
        above.append("\t".join(["time"] * dialect.prefixed + list(dialect.labels)))
    else:
        above = tidy[:start]
    numbers = _numbers(tidy[first : first + _SAMPLE_LINES], table)
    channels = _channels(above, tidy[first : first + _SAMPLE_LINES], numbers, table)
    if not whole_lines and _starts_with_counts(above, tidy[start : start + _SAMPLE_LINES], table):
        start += 1
    is_stamped = whole_lines or columns.choose_clock(channels, numbers, set()) is not None
    table.words = words.Words(is_stamped, frozenset(tidy[:start]))
    body = Body(table, start, whole_lines)
    notices = [dialect.kinds.notice] if dialect.kinds else []

    def blocks(places: Sequence[int]) -> Iterator[Floats]:
        return body.rows(dialect.tables(line_blocks()), places, notices)

    began = starts.in_text("".join(tidy[first : first + 1]), above)
    return Source("text", channels, blocks, start=began, notices=notices, progress=progress)


def _channels(above: list[str], lines: list[str], numbers: Floats, table: Table) -> list[Channel]:
    """From the title `above` the table, and from its first `lines`, which hold these `numbers`."""
    lead_in = int(0 not in columns.signals([Channel()] * table.width, numbers))
    channels = header.describe(above, table.dialect, table.width, lead_in)
    _check_commas(channels, lines, table)
    for channel, unit in zip(channels, table.units, strict=False):
        channel.unit = unit or channel.unit
    if [channel.name for channel in channels[:3]] == ["t", "raw", "ecg"]:  # as fixbeat writes it
        channels[:3] = Channel("t", "s"), Channel("raw", "mV"), Channel("ecg", "mV")
    if table.dialect.kinds:  # the kind names a lone column of values
        signals = columns.signals(channels, numbers)
        if len(signals) == 1:
            channel, name = channels[signals[0]], table.dialect.kinds.chosen
            channel.name, channel.unit = name, channel.unit or names.unit_in(name)
    return channels


def _numbers(lines: list[str], table: Table) -> Floats:
    lines = [line for line in lines if not table.is_blank(line)]
    return table.parse(lines, range(table.width)) if lines else np.empty((0, table.width))


def _starts_with_counts(above: list[str], lines: list[str], table: Table) -> bool:
    """Whether the first row numbers the columns, or holds their lengths: one whole number, far above the signal."""
    cells = table.dialect.split(lines[0])[: table.width] if above and lines else []
    first = np.array([fields.number(cell, grouped=header.announces_counts(above)) for cell in cells])
    counts = first[np.isfinite(first)]
    if len(first) > 2 and np.array_equal(first, np.arange(1, len(first) + 1)):
        return True
    if not len(counts) or np.any(counts % 1) or counts.min() < 100:
        return False
    if header.announces_counts(above):
        return True
    rest = np.nan_to_num(_numbers(lines[1:], table)[:, np.flatnonzero(np.isfinite(first))])
    if len(rest) < 100 or np.ptp(counts):
        return False
    margin = 10 * np.ptp(rest) if len(counts) == 1 else 0
    return bool((counts > rest.max(axis=0) + margin).any())


def _sample(lines: list[str]) -> list[str]:
    """Lines from the body of the table: some early ones, past any title, and the latest."""
    numbered = [line for line in lines if _DIGIT.search(line)]
    framed = [line for line in numbered if _FRAMED.match(line)]
    numbered = framed if len(framed) > len(numbered) / 2 else [line for line in numbered if not line.startswith("#")]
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
    title = [line for line in lines if line.startswith("#") or len(_NUMBER.findall(line[:_LONG_LINE])) < 16]
    rows = [line for line in lines if line not in title]
    separator = next((mark for mark in "\t;," if rows and mark in rows[0]), None)
    if next(blocks, None) or len(rows) > 100:
        limits.check_channels(len(rows[0].split(separator)) if rows else 0)
        raise InputError("the lines are too long for a table of samples; save one sample a line")
    cells = [row.split(separator) for row in rows]
    if all(len(row) < limits.MAX_CHANNELS for row in cells) and _are_packets(cells):
        yield [*lines, ""]
    else:
        title = [line if line.startswith("#") else f"# {line}" for line in title]  # its numbers are no samples
        yield [*title, *map("\t".join, zip_longest(*cells, fillvalue="")), ""]


def _are_packets(rows: list[list[str]]) -> bool:
    """The first cell may be a time stamp, and the last one empty."""
    return packets.follow_on([np.array([fields.number(cell) for cell in row[1:] if cell.strip()]) for row in rows])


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
