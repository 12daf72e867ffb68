"""The latest PR, QRS, QT and QTc, for the display, the link and the library. It is loaded only with `intervals`."""

from micropython import const

from fixbeat.alarms.kinds import bit
from fixbeat.buffers import ints

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.chain import Events

_SPOILING = bit("lead_off") | bit("noise") | bit("vf") | bit("asystole")
_AF = bit("af")


class Readout:
    labels = (b"PR  ", b"QRS ", b"QT  ", b"QTC ")

    def __init__(self, measurements: "Events") -> None:
        self._measurements = measurements
        self.lengths_ms = ints(4)  # 0: not known
        self.is_new = False  # in this block

    def update(self, alarms: int, compression_rate: int) -> None:
        """A length stays until the next measurement, unless something happens that would have prevented it."""
        lengths_ms, found = self.lengths_ms, self._measurements.records[0]
        self.is_new = self._measurements.count > 0
        if self.is_new:
            lengths_ms[0], lengths_ms[1] = found.pr_ms, found.qrs_ms
            lengths_ms[2], lengths_ms[3] = found.qt_ms, found.qtc_ms
        for k in range(4 if alarms & _SPOILING or compression_rate else 1 if alarms & _AF else 0):
            self.is_new |= lengths_ms[k] > 0
            lengths_ms[k] = 0
