"""A sample rate that a file states in words: as a rate, or as the interval between samples."""

import re
from collections.abc import Iterable, Mapping

from fixbeat_sim.readers import fields, names
from fixbeat_sim.readers.resample import MIN_FS_HZ

_VALUE = r"(?<![\d.])(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_HERTZ = r"(?:hz|hertz|herz|hercios|гц|герц|ヘルツ|赫|헤르츠|sps|samples? ?(?:/|per) ?s)"
_RATE_KEY = (
    r"(?:sampl\w*[ _-]?(?:rate|freq)|(?<![a-z])(?:fs|sr|srate|sfreq)(?![a-z])"
    r"|abtast(?!int|zeit)|messrate|échantillon|muestreo)"
)
_KEYED_RATE = re.compile(rf"{_RATE_KEY}([^\d]{{0,24}}){_VALUE}[\s\",;]*(k?)")
_ANY_RATE = re.compile(rf"{_VALUE}[\s\",;]*(k?){_HERTZ}")
_BARE_RATE = re.compile(rf"\W*(?:ecg[ _.])?(?:frequency|freq|rate|hz)(?:[ _(\[]+hz)?\W{{1,5}}{_VALUE}\W*")
_FOR_EACH_COLUMN = re.compile(r"(?<![\d.])([1-9][\d.]++)(?:[\s,;]++\1)+(?![\d.])")  # 250,250 is not 250.25
_NOT_THE_RATE = re.compile(r"filt|notch|mains|line|pass|cut|band|[hl]pf?\b")

_TIME_UNIT = r"((?:[muμ]|milli ?|micro ?)?s(?:ec(?:ond)?s?)?(?![a-z]))"
_INTERVAL_KEY = (
    r"(?:sampl\w*[ _]?|x[ _]?|abtast)?(?:intervall?|period|increment)|sampl\w*[ _]time|dt|delta[ _]?[xt]|time[ _]?step"
)
_KEYED_INTERVAL = re.compile(
    rf"\W*(?:{_INTERVAL_KEY})(?:[ _(\[]+{_TIME_UNIT})?\W{{1,5}}{_VALUE}(?![\d.]*[:/-])[\s\",;]*{_TIME_UNIT}?"
)
_PER_SAMPLE = re.compile(rf"{_VALUE} ?{_TIME_UNIT} ?(?:/|per) ?sample")
_LONE_INTERVAL = re.compile(rf"\W*{_VALUE} ?{_TIME_UNIT}['\"]?\s*(?:[,;\t].*)?")  # in a row of units


def in_lines(lines: Iterable[str]) -> float | None:
    lines = [_FOR_EACH_COLUMN.sub(r"\1", names.plain(line)) for line in lines]
    lines.sort(key=lambda line: not names.says_ecg(line))  # each sensor may state its own
    lines = [line for line in lines if names.says_ecg(line) or not names.is_other_sensor(line[:40].split(",")[0])]
    for line in lines:
        if match := _KEYED_RATE.search(line):
            return _hertz(match[2], "khz" in match[1] or line[match.start(3) :].startswith(("khz", "ks")))
        if fs := _from_interval(line):
            return fs
    # Under no key known here: the only frequency that is fast enough and belongs to no filter.
    rates = {_hertz(match[1], False) for match in map(_BARE_RATE.fullmatch, lines) if match}
    rates = {rate for rate in rates if rate >= MIN_FS_HZ}
    for line in lines:
        if not _NOT_THE_RATE.search(line):
            rates |= {_hertz(value, bool(kilo)) for value, kilo in _ANY_RATE.findall(line)}
    rates = {rate for rate in rates if rate > 60}
    return rates.pop() if len(rates) == 1 else None


def in_fields(facts: Mapping[str, object]) -> float | None:
    """Among named numbers and texts, such as `header.samplingFrequencyHz`."""
    lines = []
    for path, value in sorted(facts.items(), key=lambda fact: not names.says_ecg(fact[0])):
        if names.says_ecg(path) or not names.is_other_sensor(path):
            lines.append(f"{path.rpartition('.')[2]}: {value}"[:200])
    return in_lines(lines)


def _from_interval(line: str) -> float | None:
    if match := _KEYED_INTERVAL.match(line):
        text, unit = match[2], match[1] or match[3]
    elif match := _PER_SAMPLE.search(line) or _LONE_INTERVAL.fullmatch(line):
        text, unit = match[1], match[2]
    else:
        return None
    interval = fields.number(text)
    # Seconds and milliseconds lie so far apart that only one gives an ECG's rate.
    unit = names.unit_in(unit) if unit else "ms" if interval > 0.02 and line.lstrip("# ").startswith("sampl") else "s"
    interval_s = interval * names.SECONDS_PER_UNIT[unit or "s"]
    if not 1e-9 < interval_s < (1 if "sampl" in line else 0.02):  # a longer one is that of something else
        return None
    whole = round(1 / interval_s)
    digits = len(re.sub(r"\D", "", text.partition("e")[0]).strip("0"))
    is_rounded = digits > 3 and abs(whole * interval_s - 1) < 10.0 ** (1 - digits) / 2  # 0.002778 s for 360 Hz
    return whole if is_rounded else round(1 / interval_s, 9)


def _hertz(text: str, kilo: bool) -> float:
    value = fields.number(text)
    return value * 1000 if kilo or re.fullmatch(r"\d[.,]\d{3}", text) else value  # 1,000 Hz
