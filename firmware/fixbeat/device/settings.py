"""The two files that the monitor reads at start-up. It never writes: writing flash would stop the sampling timer."""

import json

SETTINGS_FILE = "fixbeat.json"
BOARD_FILE = "fixbeat_board.json"
VERSION = 1

DEFAULTS: dict = {
    "version": VERSION,
    "config": {},
    "display": "board",
    "demo": False,
    "serial": "off",
    "beep": True,
    "bluetooth": False,
}
CHOICES: dict = {
    "display": ("board", "ssd1306", "sh1106", "none"),
    "demo": (False, True),
    "serial": ("off", "frames", "plain"),
    "beep": (False, True),
    "bluetooth": (False, True),
}


def parse(text: "str | bytes") -> "tuple[dict, list[str]]":
    """The settings in `text`, with a default and a notice for whatever is damaged. Unknown keys are kept."""
    settings: dict = dict(DEFAULTS, config={})
    try:
        stored = json.loads(text)
    except (ValueError, RuntimeError, MemoryError):  # RuntimeError: nested too deeply
        stored = None
    if not isinstance(stored, dict) or "version" not in stored:
        return settings, [SETTINGS_FILE + " is damaged; using the defaults"]
    if stored["version"] != VERSION:
        return settings, [SETTINGS_FILE + " is of another version; using the defaults"]
    notices = []
    for key, value in stored.items():
        if (key in CHOICES and value not in CHOICES[key]) or (key == "config" and not isinstance(value, dict)):
            notices.append(SETTINGS_FILE + " has a bad value for " + key + "; using the default")
        else:
            settings[key] = value
    return settings, notices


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
