"""What the monitor says at the end of a block, for the screen and the buzzer."""

import micropython

from fixbeat.buffers import ptr32
from fixbeat.monitor import Monitor
from fixbeat.rhythm.kinds import KINDS

LEAD_OFF = 1 << KINDS.index("lead_off")
HIGH_PRIORITY = 0b111
MEDIUM_PRIORITY = 0b1101000


@micropython.viper
def _last_beat(beats: ptr32, count: int) -> int:
    """The place of the block's last beat, or -1."""
    place = count - 1
    while place >= 0 and beats[place] == 0:
        place -= 1
    return place


class Vitals:
    def __init__(self, monitor: Monitor) -> None:
        self._streams = monitor.streams
        self._last = len(monitor.raw) - 1
        self._beats_lag = monitor.lags["beats"] - monitor.lags["ecg"]
        self.has_cpr = "compression_rate" in monitor.streams
        self.alarms = 0  # a bit for each of KINDS
        self.rate_bpm = 0  # 0: there is none to show
        self.compressions_per_minute = 0
        self.beat_age = -1  # samples from the R peak to the end of `ecg`; -1 if this block brought no beat
        self.ventricular = 0  # whether that beat is

    def update(self) -> None:
        streams, last = self._streams, self._last
        self.alarms = streams["alarms"][last]
        self.rate_bpm = 0 if self.alarms & LEAD_OFF else streams["rate"][last]
        if self.has_cpr:
            self.compressions_per_minute = streams["compression_rate"][last]
        place = _last_beat(streams["beats"], last + 1)
        if place < 0:
            self.beat_age = -1
        else:
            self.beat_age = last - place + streams["beats"][place] - 1 + self._beats_lag
            self.ventricular = streams["labels"][place]
