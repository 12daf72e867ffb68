"""What a channel's name says: its unit, and whether it is an ECG, a clock or something else."""

import re
import unicodedata


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")


# In order of trust: `millivolts` must be found before `volts`.
_UNITS = {
    "uV": _words(r"[uμæ]v|mi[ck]ro ?volts?|мкв"),  # æ is a DOS micro sign, seen through Windows-1252
    "mV": _words(r"mv|milli ?volts?|мв"),
    "V": _words(r"v(?!\d)|volts?"),
    "counts": _words(r"counts?|adc|adu|lsb"),
    "ns": _words(r"ns|nsec|nanos|nanoseconds?"),
    "us": _words(r"[uμæ]s|[uμ]sec|micros|microseconds?"),
    "ms": _words(r"ms|msec|millis|milliseconds?"),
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
_OTHER = _words(
    r"hr|bpm|rr|rate|pulse|acc[a-z]*|gyro[a-z]*|resp[a-z]*|ppg|pleth|spo|abp|eda|gsr|eeg|emg|eog|temp|temperature|"
    r"batt[a-z]*|marker|event|label|status|quality|beats?|peaks?|lo|leads?.?off|alarms?"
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


def is_ecg(name: str) -> bool:
    name = plain(name)
    return bool(_ECG.search(name) or _LEAD.fullmatch(name)) and not is_other(name) and not is_time(name)


def is_raw_ecg(name: str) -> bool:
    """As `raw`, `raw_uv` and `ECG unfiltered`."""
    rest, found = _RAW.subn("", plain(name))
    rest = rest.strip("_- ")
    return bool(found) and (rest in ("", "signal", "value") or is_unit(rest) or is_ecg(rest))


def is_time(name: str) -> bool:
    return bool(_TIME.search(plain(name)))


def is_counter(name: str) -> bool:
    return bool(_COUNTER.search(plain(name))) and not is_time(name)


def is_other(name: str) -> bool:
    return bool(_OTHER.search(plain(name)))
