"""The one way in which a moment of a recording is written for a reader."""

import re
from datetime import datetime, time

from fixbeat_sim.errors import InputError

DAY_S = 86_400

Start = datetime | time | None  # the clock at the first sample; some files give no date


def parse_start(text: str) -> datetime | time:
    padded = re.sub(r"(?<![\d:])(?=\d:)", "0", text.strip())  # 8:00 is 08:00
    try:
        return time.fromisoformat(padded) if padded[2:3] == ":" else datetime.fromisoformat(padded)
    except ValueError:
        raise InputError(f'{text!r} is not a time; write it as "2026-12-24 08:00", or as 08:00') from None


class Clock:
    """The time of day where the start is known, and else the time since the first sample."""

    def __init__(self, start: Start, length_s: float) -> None:
        self.is_set = start is not None
        self.offset_s = 0 if start is None else 3600 * start.hour + 60 * start.minute + start.second
        self.counts_days = self.is_set and length_s > DAY_S  # then a time of day comes twice

    def __call__(self, seconds: float) -> str:
        minutes, whole = divmod(int(self.offset_s + seconds), 60)
        hours, minutes = divmod(minutes, 60)
        if not self.is_set:
            return f"{hours}:{minutes:02}:{whole:02}"
        return f"day {hours // 24 + 1} " * self.counts_days + f"{hours % 24:02}:{minutes:02}:{whole:02}"
