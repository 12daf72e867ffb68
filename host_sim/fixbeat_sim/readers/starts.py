"""The clock time of a table's first sample, where its stamps or its title give one."""

import re
from datetime import UTC, datetime, time

import numpy as np

from fixbeat_sim.clock import Start
from fixbeat_sim.formats import Floats

_MOMENT = re.compile(
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T_]+)?(?<![\d:])(\d\d?):(\d\d?):(\d\d?)(?!\d)(?:[.,:]\d+)?\s*([ap]\.?m|z\b)?",
    re.IGNORECASE,
)
_OTHER_MOMENT = re.compile(r"export|creat|saved|print|modif|birth|\bend|stop", re.IGNORECASE)
_OPEN_SIGNALS = re.compile(r'(?=.*"date": "([\d-]+)")(?=.*"time": "([\d:.]+)")')


def in_text(first_row: str, title: list[str]) -> Start:
    """As it is written, in the recording's own time zone. A row's stamp of 0:00:00 only counts from the start."""
    stamp = _written(first_row[:200])
    if stamp not in (None, time()):
        return stamp
    lines = [" ".join(both.groups()) if (both := _OPEN_SIGNALS.match(line[:2000])) else line[:200] for line in title]
    stated = (_written(line) for line in lines if not _OTHER_MOMENT.search(line))
    return next((one for one in stated if isinstance(one, datetime)), None)


def _written(text: str) -> Start:
    """Only a date that begins with its year is taken. Any other could be day or month first."""
    if not (match := _MOMENT.search(text)):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    suffix = (match[7] or " ")[0].lower()
    if suffix in "ap":
        hour = hour % 12 + (12 if suffix == "p" else 0)
    try:
        of_day = time(hour, minute, second, tzinfo=UTC if suffix == "z" else None)
        return datetime.combine(datetime(year, month, day), of_day) if year > 1970 else of_day
    except ValueError:
        return None


def since_1970(stamps: Floats) -> Start:
    """From stamps in seconds, or in thousandths, millionths or billionths of one. They name no time zone."""
    seconds = [first / 1000**power for first in stamps[np.isfinite(stamps)][:1] for power in range(4)]
    return next((datetime.fromtimestamp(int(one), UTC) for one in seconds if 1e9 < one < 4e9), None)
