"""What a channel's name says: its unit, and whether it is an ECG, a clock or something else."""

import re
import unicodedata
from collections.abc import Sequence


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")


# In order of trust: `millivolts` must be found before `volts`.
_UNITS = {
    "uV": _words(r"[uμæ]v(olts?)?|mi[ck]ro ?volts?|мкв"),  # æ is a DOS micro sign, seen through Windows-1252
    "mV": _words(r"mv(olts?)?|milli ?volts?|мв"),
    "V": _words(r"v(?!\d)|volts?"),
    "counts": _words(r"counts?|adc|adu|lsb"),
    "ns": _words(r"ns|nsec|nanos|nanoseconds?"),
    "us": _words(r"[uμæ]s|[uμ]secs?|micros|micro ?sec(ond)?s?"),
    "ms": _words(r"ms|msecs?|millis|milli ?sec(ond)?s?"),
    "s": _words(r"s|secs?|seconds?|sekunden|segundos|secondes"),
    "min": _words(r"min|minutes?"),
}
SECONDS_PER_UNIT = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
MV_PER_UNIT = {"uV": 1e-3, "mV": 1.0, "V": 1e3}

_ECG = re.compile(r"e[ck]g|экг|心電|心电|ele[ck]tro[ck]ardio|(?<![a-z])(lead(?!s?.?off)|ableitung)")
_LEAD = re.compile(r"((ml|d)?i{1,3}|av[rlf]|v[1-9]|mcl\d|mv[1-6]|c[msc][1-6])( ?[(\[].*|[ _][muμ]v)?")
_RAW = _words(r"raw|unfiltered")
_TIME = re.compile(r"time|stamp|zeit|tempo|tiempo|temps|tijd|czas|время|時間|时间|clock|date|datum|^t(?![a-z\d])")
_COUNTER = _words(r"n|i|no|nr|idx|index|n?seq|sequence|counter|samples?|frame|row")
_OTHER_SENSOR = _words(
    r"acc[a-z]*|gyro?(scope)?|resp[a-z]*|rsp|ppg|bvp|pleth|spo|abp|cvp|pressure|eda|gsr|eeg|emg|eog|"
    r"temp|temperature|batt[a-z]*"
)
_OF_THE_HEART = _words(r"hr|bpm|rr|rate|pulse|beats?")
_REMARK = _words(r"marker|event|label|status|quality|peaks?|lo|leads?.?off|alarms?")
_OTHER_UNIT = re.compile(
    r"no[ _]?units?|unitless|none|n/?a|[-*?]+|a\.?u\.?|(un)?cal|ticks|bits?|%|m?g|k?hz|bpm|mm ?hg|k?pa|k?ohms?|"
    r"(°|deg(rees)?) ?[cf]?|dps|[a-z°]+/\(?(s|sec|min)(\^?2)?|[hms:.]{5,}"
)


def plain(name: str) -> str:
    """Lower case, one spelling of the micro sign, and a space between the words of camelCase."""
    return unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)).lower().strip()


def unit_in(text: str) -> str | None:
    """The unit named in `ecg [uV]`, `time_ms` or `mV`."""
    text = plain(text)
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(text)), None)


def is_unit(text: str) -> bool:
    text = plain(text).strip("()[] ")
    return any(pattern.fullmatch(text) for pattern in _UNITS.values())


def is_other_unit(text: str) -> bool:
    """A unit of something else, or a sign for none."""
    return bool(_OTHER_UNIT.fullmatch(plain(text).strip("()[] ")))


def says_ecg(text: str) -> bool:
    return bool(_ECG.search(plain(text)))


def is_ecg(name: str) -> bool:
    return bool(says_ecg(name) or _LEAD.fullmatch(plain(name))) and not is_other(name) and not is_time(name)


def ecgs_among(names: Sequence[str]) -> list[int]:
    """The places of the names that are an ECG's, the surest first: a raw one, `ECG`, then a lead such as `DI`."""
    found = [index for index, name in enumerate(names) if is_ecg(name) or is_raw_ecg(name)]
    return sorted(found, key=lambda index: (not is_raw_ecg(names[index]), not says_ecg(names[index])))


def is_raw_ecg(name: str) -> bool:
    """As `raw`, `raw_uv` and `ECG unfiltered`."""
    rest, found = _RAW.subn("", plain(name))
    rest = rest.strip("_- ")
    return bool(found) and (rest in ("", "signal", "value") or is_unit(rest) or is_ecg(rest))


def is_time(name: str) -> bool:
    return bool(_TIME.search(plain(name)))


def is_counter(name: str) -> bool:
    return bool(_COUNTER.search(plain(name))) and not is_time(name)


def is_other_sensor(name: str) -> bool:
    return bool(_OTHER_SENSOR.search(plain(name)))


def is_vague(name: str) -> bool:
    """Whether it is the name of something else, which people also give to an ECG: `pulse`, `heart rate`."""
    return bool(_OF_THE_HEART.search(plain(name))) and not is_other_sensor(name)


def is_other(name: str) -> bool:
    return any(pattern.search(plain(name)) for pattern in (_OTHER_SENSOR, _OF_THE_HEART, _REMARK))
