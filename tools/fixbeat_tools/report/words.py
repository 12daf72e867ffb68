"""How the report writes a length of time, a count, an alarm and a user's text."""

from html import escape

from fixbeat_sim.engines.loader import load
from fixbeat_tools.console import printable

ALARM_NAMES: dict[str, str] = {kind: name for kind, *_, name in load("cpython", "fixbeat.alarms.kinds").ALARMS}


def duration(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" + "s" * (count != 1)


def share(part: float, whole: float) -> str:
    """A little is never rounded to nothing, nor nearly all to all."""
    percent = 100 * part / whole
    if 0 < percent < 0.1 or 99.9 < percent < 100:
        return "under 0.1%" if percent < 1 else "over 99.9%"
    return f"{percent:.1f}%".replace(".0%", "%")


def as_html(text: str) -> str:
    return escape(printable(text))


def as_css(text: str) -> str:
    """The inside of a quoted string."""
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x}" for letter in printable(text))
