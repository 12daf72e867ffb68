"""What the monitor says at the end of a block, for the screen, the buzzer and the link."""

from fixbeat.alarms.kinds import LEAD_OFF
from fixbeat.buffers import ints
from fixbeat.monitor import Monitor


class Vitals:
    def __init__(self, monitor: Monitor) -> None:
        self._streams = monitor.streams
        self._last = len(monitor.raw) - 1
        self._lag = monitor.lags["beats"]
        self.has_cpr = "compression_rate" in monitor.streams
        self.alarms = 0  # a bit for each of KINDS
        self.rate_bpm = 0  # 0: there is none to show
        self.compression_rate = 0
        self.beats = ints(len(monitor.raw))  # 16 times the samples from the R peak to the end of `raw`, plus the label
        self.beat_count = 0

    def update(self) -> None:
        streams, last = self._streams, self._last
        self.alarms = streams["alarms"][last]
        self.rate_bpm = 0 if self.alarms & LEAD_OFF else streams["rate"][last]
        if self.has_cpr:
            self.compression_rate = streams["compression_rate"][last]
        beats = streams["beats"]
        self.beat_count = 0
        for i in range(last + 1):
            if beats[i]:
                self.beats[self.beat_count] = (last - i + beats[i] - 1 + self._lag) << 4 | streams["labels"][i]
                self.beat_count += 1
