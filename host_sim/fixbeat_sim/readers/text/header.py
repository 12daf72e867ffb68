"""What the lines above a table say about it. A row is told by what it holds: names, units, counts or a rate."""

import json
import math
import re
from dataclasses import replace

from fixbeat_sim.readers import fields, names, rates
from fixbeat_sim.readers.source import Channel
from fixbeat_sim.readers.text.dialect import Dialect

Row = list[str]  # a cell for each column

_STATED_UNIT = re.compile(r"(?:[^\d/]*[^\d/\s]\s*[,;:=\t]|.*\b(?:in|units?)\b)[\s\"]*([^\W\d]+)[\s\",;.)]*")
_KEY = r"[\W_]*(?:{})[\s\"]*[:=]+[\s\",;]*(.+)"
_KEYED_NAMES = re.compile(_KEY.format(r"(?:channel|column|signal)(?:s|[ _]?(?:title|name|label)s?)|names|labels"), re.I)
_KEYED_UNITS = re.compile(_KEY.format(r"units?(?:[ _]?names?)?|range") + r"|y_unit_label[\t,;](.+)", re.I)
_LAB_KEY = re.compile(r'\W*(\w+=|y_unit_label)"?[\t,;]', re.I)  # of LabChart or LabVIEW, which never list the clock
_CHANNEL_COUNT = re.compile(r"\W*(\d{1,4}) channels?\W*", re.I)
_SAMPLE_COUNT = re.compile(r"\d+ samples", re.I)
_NUMBERED = re.compile(r"((ch(an(nel)?)?|col(umn)?|a|ai|in|analog|input)[ _]?\d+)?", re.I)
_NEAREST_LINES = 3  # that may stand between the names and the table, besides rows of units and counts


def describe(lines: list[str], dialect: Dialect, width: int, lead_in: int) -> list[Channel]:
    """A channel for each of the table's `width` columns, from the `lines` above it.

    `lead_in` is 1 if the first column holds no signal, as a clock does not, and else 0.
    """
    lines = [line[:20_000] for line in lines if line.strip(' \t,;|"#-=')]
    channels = _open_signals(lines, width) or _from_rows(lines, dialect, width, lead_in)
    fs = rates.in_lines(lines)
    matches = (_STATED_UNIT.fullmatch(names.plain(line)[:200]) for line in lines)
    units = {names.unit_in(match[1]) for match in matches if match and names.is_unit(match[1])}
    units &= {*names.MV_PER_UNIT, "counts"}
    unit = units.pop() if len(units) == 1 and not any(channel.unit in units for channel in channels) else None
    return [replace(channel, fs=channel.fs or fs, unit=channel.unit or unit) for channel in channels]


def announces_counts(lines: list[str]) -> bool:
    """BIOPAC lists its channels, and then puts the number of samples of each in the table's first row."""
    return any(map(_CHANNEL_COUNT.fullmatch, lines)) and bool(re.search(r"\bCH\d", "".join(lines[-2:])))


def _from_rows(lines: list[str], dialect: Dialect, width: int, lead_in: int) -> list[Channel]:
    name_rows, unit_rows = _unkeyed_rows(lines, dialect, width)
    # Above the names, a row counts only if it points out the ECG.
    name_rows[1:] = [row for row in name_rows[1:] if all(row[1:]) and any(map(names.is_ecg, row))]
    for index, line in enumerate(lines):
        offset = lead_in if _LAB_KEY.match(line) else None
        if match := _KEYED_NAMES.fullmatch(line):
            name_rows += _aligned(_listed(match[1], width), width, offset)
        elif match := _KEYED_UNITS.fullmatch(line):
            rows = _aligned(_listed(match[1] or match[2], width), width, offset)
            unit_rows = unit_rows + rows if "range" in line[:9].lower() else rows + unit_rows
        elif match := _CHANNEL_COUNT.fullmatch(line):  # BIOPAC: a line for each name, with its unit on the next
            pairs = [text.strip(' \t,;"') for text in lines[index + 1 : index + 1 + 2 * int(match[1])]]
            if len(pairs) == 2 * int(match[1]) and announces_counts(lines):
                name_rows += _aligned(pairs[::2], width, lead_in)
                unit_rows += _aligned(pairs[1::2], width, lead_in)
    channels = []
    for column in range(width):
        name, *more = [row[column] for row in name_rows] or [""]
        if _NUMBERED.fullmatch(name):
            name = f"{name} {next(filter(None, more), None) or _meaning(name or f'column {column + 1}', lines)}".strip()
        units = [_unit(row[column]) for row in unit_rows] + [names.unit_in(name)]
        channels.append(Channel(name, next(filter(None, units), None)))
    return channels


def _unkeyed_rows(lines: list[str], dialect: Dialect, width: int) -> tuple[list[Row], list[Row]]:
    """The rows of names and the rows of units that stand close above the table, the nearest first."""
    name_rows: list[Row] = []
    unit_rows: list[Row] = []
    passed = 0
    rows = [_cells(line, dialect, width) for line in reversed(lines[-8:])]
    for row, above in zip(rows, [*rows[1:], None], strict=False):
        if passed == _NEAREST_LINES or (name_rows and not row):
            break
        if not row or any(not math.isnan(fields.number(cell)) and not fields.unit_after(cell) for cell in row):
            passed += 1
        elif _holds_units(row, has_names_above=bool(above and all(above[1:]))):
            unit_rows.append(row)
        elif not any(map(_SAMPLE_COUNT.fullmatch, row)):
            is_title = width == 1 and len(row[0].partition("(")[0].split()) > 2 and names.is_other(row[0])
            name_rows.append([""] if is_title else row)  # `AD8232 heart rate monitor` does not name a heart rate
    return name_rows, unit_rows


def _holds_units(row: Row, has_names_above: bool) -> bool:
    cells = [cell for cell in row if cell]
    known = sum(names.is_unit(unit) or names.is_other_unit(unit) for unit in map(_less_number, cells))
    return known == len(cells) or (has_names_above and known > len(cells) / 2 and not any(map(names.is_ecg, cells)))


def _less_number(cell: str) -> str:
    """The unit of a range such as `2.000 mV`. Shimmer puts a star after some units."""
    return re.sub(rf"^[±\s]*(?:{fields.NUMBER}|\d+,\d+) *(?=[^\d,.])|(?<=\w)\*$", "", cell)


def _unit(cell: str) -> str | None:
    unit = names.unit_in(_less_number(cell)) if names.is_unit(_less_number(cell)) else None
    return None if unit in names.SECONDS_PER_UNIT and cell[:1].isdigit() else unit  # that is the interval


def _meaning(name: str, lines: list[str]) -> str:
    """What a line such as `# CH2: ECG` says that a numbered channel is."""
    number = re.search(r"\d+", name)
    key = rf"ch(an(nel)?)?[ _]?{number[0]}" if number and name.lower().startswith("ch") else re.escape(name)
    matches = (re.search(rf"(?i)\b{key} *[:=][\s\",;]*(?P<meaning>[^\W\d][^,;\t\"]{{0,40}})", line) for line in lines)
    return next((match["meaning"].strip() for match in matches if match), "")


def _listed(text: str, width: int) -> Row:
    """The items after a key, whatever divides them."""
    text = text.rstrip(' \t,;"')
    separator = next((mark for mark in "\t;,|" if mark in text), None)
    cells = text.split(separator) if separator or (width > 1 and len(text.split()) >= width) else [text]
    return [cell.strip(" \"'") for cell in cells]


def _aligned(cells: Row, width: int, offset: int | None) -> list[Row]:
    """The row for a list of channels that starts at column `offset`; none if the list does not fit the table."""
    offset = width - len(cells) if offset is None else offset
    fits = 0 <= offset <= 1 and offset + len(cells) >= width and not any(cell.isdecimal() for cell in cells)
    return [([""] * offset + cells)[:width]] if fits else []


def _cells(line: str, dialect: Dialect, width: int) -> Row | None:
    """None unless the line has a cell for each column, and no key before them."""
    if _KEYED_NAMES.fullmatch(line) or _KEYED_UNITS.fullmatch(line) or _LAB_KEY.match(line):
        return None
    line = line.lstrip("#%/ ")
    if dialect.separator:
        ways = [dialect.split(line)]
    elif width == 1:
        ways = [] if re.search(r"[,;:=]\s*\S", line) else [[line]]
    else:  # white space divides the numbers, but a name may hold some
        ways = [re.split(pattern, line.strip()) for pattern in (r"\s*[,;]\s*", r"\s{2,}|\t", r"\s+(?![(\[])")]
    for way in ways:
        cells = [cell.strip(" \t\"'") for cell in way]
        if dialect.prefixed:
            cells = ["time", *cells[len(cells) >= width :]]
        if len(cells) == width or (len(cells) > width and dialect.separator):
            return cells[:width]
        if len(cells) == width - 1 > 1 and line.startswith('"'):  # R leaves its row numbers unnamed
            return ["", *cells]
    return None


def _open_signals(lines: list[str], width: int) -> list[Channel] | None:
    """BITalino and biosignalsplux describe each device's columns in a line of JSON."""
    for line in lines:
        try:
            channels = []
            for device in json.loads(line.strip("# \t")).values():
                sensors = dict(zip(device["label"], device["sensor"], strict=False))
                bits = dict(zip(device["column"][::-1], map(int, device["resolution"][::-1]), strict=False))
                for column in device["column"]:
                    name = f"{column} {sensors.get(column, '')}".strip()
                    channels.append(Channel(name, fs=float(device["sampling rate"]), bits=bits.get(column)))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            continue
        if len(channels) >= width:
            return channels[:width]
    return None
