"""What the lines above a table say about it: the columns' names, their units and the sample rate."""

import json
import math
import re
from dataclasses import replace

from fixbeat_sim.readers import names
from fixbeat_sim.readers.source import Channel
from fixbeat_sim.readers.text import fields
from fixbeat_sim.readers.text.dialect import Dialect

_VALUE = r"(?<![\d.])(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_HERTZ = r"(?:hz|hertz|herz|hercios|гц|герц|ヘルツ|赫|헤르츠|sps|samples? ?(?:/|per) ?s)"
_RATE_KEY = (
    r"(?:sampl\w*[ _-]?(?:rate|freq)|(?<![a-z])(?:fs|sr|srate|sfreq)(?![a-z])|abtast|messrate|échantillon|muestreo)"
)
_KEYED_RATE = re.compile(rf"{_RATE_KEY}([^\d]{{0,24}}){_VALUE}[\s\",;]*(k?)")
_ANY_RATE = re.compile(rf"{_VALUE}[\s\",;]*(k?){_HERTZ}")
_INTERVAL = re.compile(
    rf"(?:^\W*(?:sampl\w*[ _])?(?:interval|period|dt|delta_x)\W{{1,5}}{_VALUE} ?(m?)s)|{_VALUE} ?(m?)sec/sample"
)
_NOT_THE_RATE = re.compile(r"filt|notch|mains|line|pass|cut|band|[hl]pf?\b")
_STATED_UNIT = re.compile(r"(?:[^\d/]*[^\d/\s]\s*[,;:=\t]|.*\b(?:in|units?)\b)[\s\"]*([^\W\d]+)[\s\",;.)]*")


def describe(lines: list[str], dialect: Dialect, width: int) -> list[Channel]:
    """A channel for each of the table's `width` columns, from the `lines` above it."""
    lines = [line[:20_000] for line in lines if line.strip(' \t,;|"#-=')]
    channels = _open_signals(lines, width) or _named(lines, dialect, width)
    facts = [names.plain(line) for line in lines]
    fs = _rate(facts)
    matches = (_STATED_UNIT.fullmatch(line[:200]) for line in facts)
    units = {names.unit_in(match[1]) for match in matches if match and names.is_unit(match[1])}
    units &= {*names.MV_PER_UNIT, "counts"}
    unit = units.pop() if len(units) == 1 else None
    return [replace(channel, fs=channel.fs or fs, unit=channel.unit or unit) for channel in channels]


def _named(lines: list[str], dialect: Dialect, width: int) -> list[Channel]:
    """The nearest line with a field for each column names them. A line of units may stand under it."""
    units: list[str | None] = [None] * width
    for line in reversed(lines[-3:]):
        cells = _cells(line.lstrip("#%/ "), dialect, width)
        if not cells or any(not math.isnan(fields.number(cell)) for cell in cells):
            continue
        spelled = [cell for cell in cells if cell and not re.fullmatch(r"[hms:.]{5,}", cell)]
        if spelled and all(map(names.is_unit, spelled)) and not any(units):
            units = [names.unit_in(cell) if cell in spelled else None for cell in cells]
            continue
        return [Channel(cell, unit or names.unit_in(cell)) for cell, unit in zip(cells, units, strict=True)]
    return [Channel(unit=unit) for unit in units]


def _cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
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
            for device in json.loads(line.lstrip("# ")).values():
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


def _rate(lines: list[str]) -> float | None:
    for line in lines:
        if match := _KEYED_RATE.search(line):
            return _hertz(match[2], "khz" in match[1] or line[match.start(3) :].startswith(("khz", "ks")))
        if match := _INTERVAL.search(line):
            interval = fields.number(match[1] or match[3])
            return (1000 if match[2] or match[4] else 1) / interval if interval > 0 else None
    # In a language not known here, the only frequency that is fast enough and belongs to no filter.
    rates = {
        _hertz(value, bool(kilo))
        for line in lines
        if not _NOT_THE_RATE.search(line)
        for value, kilo in _ANY_RATE.findall(line)
    }
    rates = {rate for rate in rates if rate > 60}
    return rates.pop() if len(rates) == 1 else None


def _hertz(text: str, kilo: bool) -> float:
    value = fields.number(text)
    return value * 1000 if kilo or re.fullmatch(r"\d[.,]\d{3}", text) else value  # 1,000 Hz
