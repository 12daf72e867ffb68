"""One field of a line: a number, a time of day, a sign for a missing value, or words."""

import datetime
import math
import re
import unicodedata
from functools import lru_cache

from fixbeat_sim.readers import names

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
CLOCK = r"\d{1,4}:\d\d?(?::\d\d?)?(?:[.:]\d+)?"
GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")

_WRAPPING = " \t\xa0\"'()[]{}="
_NUMBER = re.compile(rf"({NUMBER})\s*([a-zA-Zµμ]{{0,6}})")
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3})")
_MISSING = re.compile(
    r"|[!?*x.–—-]{1,3}|-?nan|n[./]?a\.?|<na>|null|none|nil|missing|[-+]?inf(inity)?|ovf|err(or)?|#[a-z/0]+[!?]?"
    r"|.{0,20}(leads?|electrodes?)[ _-]?(are |is )?(off|disconnected).{0,20}",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]{2}|^#|^[^\d\w]{3,}$")
_STAMP = re.compile(
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T_]+)?(?<![\d:])(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:[.,:](\d+))?(?![\d:])"
    r"\s*([ap]\.?m)?\s*(?:(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


def bare(field: str) -> str:
    return field.strip(_WRAPPING)


def number(field: str, grouped: bool = False) -> float:
    """The value, or NaN. A lone point or comma is the decimal mark, unless the column is `grouped` in thousands."""
    text = bare(field)
    if not text.isascii() or " " in text or "'" in text:
        text = _GROUPING.sub("", unicodedata.normalize("NFKC", text))
    if text.endswith("-") or field.strip('" ') == f"({text})":  # a spreadsheet's other ways to show a negative number
        text = "-" + text.removesuffix("-")
    points, commas = text.count("."), text.count(",")
    if points and commas:
        text = text.replace("." if text.rfind(",") > text.rfind(".") else ",", "")
    elif (grouped or points + commas > 1) and GROUPED.fullmatch(text):
        text = text.replace(".", "").replace(",", "")
    match = _NUMBER.fullmatch(text.replace(",", ".")) if len(text) < 100 else None
    if not match or (match[2] and not names.is_unit(match[2])):
        return math.nan
    return float(match[1])


def unit_after(field: str) -> str | None:
    """The unit in `0.12 mV`."""
    match = re.search(r"\d\s*([a-zA-Zµμ]{1,6})$", bare(field))
    return names.unit_in(match[1]) if match else None


def seconds(field: str) -> float:
    """A time of day or a duration in seconds, or NaN.

    Only a date that begins with its year is counted. Any other could be day or month first, and is not needed: the
    clock's return to zero at midnight is undone later.
    """
    match = _STAMP.search(field[:100])
    if not match:
        return math.nan
    year, month, day, hours, minutes, whole, fraction, half, sign, zone_hours, zone_minutes = match.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half[0] in "pP" else 0)
    total = 3600 * hour + 60 * int(minutes) + int(whole)
    if year:
        total += _midnight_s(year, month, day)
    if sign:
        total -= int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    return total + float(f"0.{fraction or 0}")


@lru_cache(64)
def _midnight_s(year: str, month: str, day: str) -> int:
    try:
        return (datetime.date(int(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days * 86_400
    except ValueError:
        return 0


def is_missing(field: str) -> bool:
    """Whether the field stands for a sample that could not be taken."""
    return bool(_MISSING.fullmatch(bare(field)))


def is_words(field: str) -> bool:
    """Whether a field that is no number is a message or a title, rather than a missing or garbled sample."""
    return bool(_WORD.search(bare(field))) and not is_missing(field)
