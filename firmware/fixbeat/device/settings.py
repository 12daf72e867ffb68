"""The two files that the monitor reads at start-up, and the table of what the settings may hold.

The PC checks flags and recordings with the same table. A board unloads this module once it has read the files.
It never writes them: writing flash would stop the sampling timer.
"""

import json

SETTINGS_FILE = "fixbeat.json"
BOARD_FILE = "fixbeat_board.json"
VERSION = 1

# A row holds a tuple of choices, a range of whole numbers, a section, or for a list: [its lengths, its values].
TABLE: dict = {
    "version": (VERSION,),  # outside `config`, the first choice is the default
    "display": ("board", "ssd1306", "sh1106", "none"),
    "demo": (False, True),
    "serial": ("off", "frames", "plain"),
    "beep": (True, False),
    "bluetooth": (False, True),
    "card": (False, True),
    "config": {  # what `Monitor` takes. Each stage has its own defaults
        "rate_only": (False, True),
        "intervals": (False, True),
        "average_beat": (False, True),  # in each measurement of the intervals, for pictures
        "cleanup": (True, False),
        "mains_hz": (0, 50, 60),
        "fir": {"taps": [range(1, 513), range(-65_538, 65_539)], "shift": range(25)},
        "cpr": {
            "source": (None, "switch", "channel", "ecg", "marks"),
            "filter": ("smoother", "classic"),
            "harmonics": range(1, 11),
            "step_q16": range(13, 52_430),
            "gap_samples": range(100, 301),
        },
        "detector": {
            "name": (
                "adaptive",
                "pan-tompkins",
                "matched",
                "threshold",
                "correlation",
                "spectrogram",
                "hilbert",
                "own",
            ),
            "percent": range(1, 100),
            "threshold_uv": range(1, 4001),
            "template": [range(10, 89), range(-1000, 1001)],
            "template_peak": range(88),
            "template_at_samples": range(250_000_001),
            "template_samples": range(10, 89),  # a longer one would not be complete when its beat is reported
            "window_samples": range(5, 101),
            "hop_samples": range(1, 51),
        },
        "alarms": {
            "asystole_ms": range(2000, 20_001),
            "bradycardia_bpm": range(20, 301),
            "tachycardia_bpm": range(20, 301),
            "vt_bpm": range(20, 301),
            "vt_beats": range(3, 31),
            "weak_beat_uv": range(5001),
            "irregular_low_percent": range(50, 100),
            "irregular_high_percent": range(101, 201),
            "irregular_beats": range(1, 31),
            "rails_uv": [range(2, 3), range(-1_000_000, 1_000_001)],
        },
    },
}
DEFAULTS: dict = {key: {} if key == "config" else row[0] for key, row in TABLE.items()}


def _no_overflow(taps: "list | tuple" = (), shift: int = -1) -> bool:
    return any(taps) and shift >= 0 and sum(map(abs, taps)) * 32767 + (1 << shift >> 1) < 1 << 31


def _peak_inside(template: "list | tuple" = (), template_peak: int = -1) -> bool:
    return 0 <= template_peak < len(template) and min(template) < max(template)


# Keys that are right only together: their section, their names, a test of those that are given, and what it asks.
_TOGETHER: tuple = (
    ("config.fir.", ("taps", "shift"), _no_overflow, "a table from fixbeat design"),
    ("config.detector.", ("template", "template_peak"), _peak_inside, "a wave and a place in it"),
    ("config.alarms.", ("rails_uv",), lambda rails_uv: rails_uv[0] < rails_uv[1], "in rising order"),
    (
        "config.alarms.",
        ("bradycardia_bpm", "tachycardia_bpm"),
        lambda bradycardia_bpm=50, tachycardia_bpm=120: bradycardia_bpm < tachycardia_bpm,
        "in rising order (50 and 120 by default)",
    ),
    (
        "config.cpr.",
        ("harmonics", "step_q16"),
        lambda harmonics=5, step_q16=0: harmonics * step_q16 < 1 << 17,
        "small enough for the filter to converge",
    ),
)


def _allows(row: object, value: object) -> bool:
    if isinstance(row, range):
        return type(value) is int and row[0] <= value <= row[-1]
    if isinstance(row, list):
        return isinstance(value, list) and len(value) in row[0] and all(_allows(row[1], item) for item in value)
    if isinstance(row, tuple):
        return value in row and not isinstance(value, float)
    return isinstance(value, dict)


def _in_words(row: object) -> str:
    if isinstance(row, range):
        return f"a whole number from {row[0]} to {row[-1]}"
    if isinstance(row, list):
        count = f"{row[0][0]} to {row[0][-1]}" if len(row[0]) > 1 else row[0][0]
        return f"a list of {count} values, each {_in_words(row[1])}"
    if isinstance(row, tuple):
        return " or ".join(map(json.dumps, row))
    return "a section in braces"


def _quoted(value: object) -> str:
    return "that list" if isinstance(value, list) else "{...}" if isinstance(value, dict) else json.dumps(value)[:60]


def check(section: dict, table: dict = TABLE, path: str = "") -> "tuple[list[str], list[str]]":
    """Delete each wrong value, so that its default holds. Returns what was wrong, and the keys that mean nothing."""
    wrong, unknown = [], []
    for key, value in sorted(section.items()):
        if key not in table:
            unknown.append(_quoted(path + key))
            if path:  # at the top, a script may keep keys of its own
                del section[key]
        elif not _allows(table[key], value):
            wrong.append(f"{path}{key} must be {_in_words(table[key])}, not {_quoted(value)}")
            del section[key]
        elif isinstance(value, dict):
            wrong_inside, unknown_inside = check(value, table[key], path + key + ".")
            wrong += wrong_inside
            unknown += unknown_inside
    for place, keys, test, wanted in _TOGETHER:
        given = {key: section[key] for key in keys if key in section}
        if place == path and given and not test(**given):
            found = " and ".join(_quoted(section.pop(key)) for key in keys if key in given)
            wrong.append(f"{path}{' and '.join(keys)} must be {wanted}, not {found}")
    return wrong, unknown


def parse(text: "str | bytes") -> "tuple[dict, list[str]]":
    """The settings in `text`, with a default and a notice for whatever is wrong."""
    settings: dict = dict(DEFAULTS, config={})
    try:
        stored = json.loads(text)
    except (ValueError, RuntimeError, MemoryError):  # RuntimeError: nested too deeply
        stored = None
    if not isinstance(stored, dict) or "version" not in stored:
        return settings, [SETTINGS_FILE + " is damaged; using the defaults"]
    if stored["version"] != VERSION:
        return settings, [SETTINGS_FILE + " is of another version; using the defaults"]
    wrong, unknown = check(stored)
    settings.update(stored)
    notices = [f"in {SETTINGS_FILE}, {fault}; using the default" for fault in wrong]
    return settings, notices + [f"in {SETTINGS_FILE}, {name} is no setting; check its spelling" for name in unknown]


def load() -> "tuple[dict, list[str]]":
    """The board's settings and notices about them. Having no file is not a fault."""
    try:
        with open(SETTINGS_FILE, "rb") as file:
            return parse(file.read())
    except OSError:
        return dict(DEFAULTS, config={}), []


def load_board() -> dict:
    """Pins, ADC scale and display, as `fixbeat flash` wrote them from the board file."""
    try:
        with open(BOARD_FILE, "rb") as file:
            return json.loads(file.read())
    except (OSError, ValueError):
        pass
    raise RuntimeError(BOARD_FILE + " is missing or damaged; run fixbeat flash again")
