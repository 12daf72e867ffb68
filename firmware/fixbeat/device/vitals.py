"""What the monitor says at the end of a block, for the screen, the buzzer, the links and the library."""

from micropython import const

from fixbeat.alarms.kinds import LEAD_OFF
from fixbeat.buffers import ints

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.readout import Readout
    from fixbeat.monitor import Monitor


class Vitals:
    def __init__(self, monitor: "Monitor") -> None:
        self._streams = monitor.streams
        self._last = len(monitor.raw) - 1
        self._lag = monitor.lags["beats"]
        self.has_cpr = "compression_rate" in monitor.streams
        self.alarms = 0  # a bit for each of KINDS
        self.rate_bpm = 0  # 0: there is none to show
        self.compression_rate = 0
        self.beat_count = 0  # in this block; the next three have an entry for each
        self.ages = ints(len(monitor.raw))  # samples from the R peak to the end of `raw`
        self.kinds = ints(len(monitor.raw))  # 0 for N, 1 for V, 2 for S
        self.intervals = ints(len(monitor.raw))  # samples since the beat before, or 0 if that is not known
        self.readout: Readout | None = None  # of PR, QRS and QT
        if "measurement" in monitor.events:
            from fixbeat.device import readout

            self.readout = readout.Readout(monitor.events["measurement"])

    def update(self) -> None:
        streams, last = self._streams, self._last
        self.alarms = streams["alarms"][last]
        self.rate_bpm = 0 if self.alarms & LEAD_OFF else streams["rate"][last]
        if self.has_cpr:
            self.compression_rate = streams["compression_rate"][last]
        if self.readout:
            self.readout.update(self.alarms, self.compression_rate)
        beats = streams["beats"]
        self.beat_count = 0
        for i in range(last + 1):
            if beats[i]:
                self.ages[self.beat_count] = last - i + beats[i] - 1 + self._lag
                self.kinds[self.beat_count] = streams["kinds"][i]
                self.intervals[self.beat_count] = streams["rr"][i]
                self.beat_count += 1
