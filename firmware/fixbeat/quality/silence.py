"""The stream `quality` for `rate_only`, from contact and peaks alone: too long without a peak is asystole."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.quality.signs import ASYSTOLE, LEAD_OFF, TOO_FAST, UNSURE

_REPORT_SAMPLES = const(100)  # a beat just inside the limit needs this long to be reported


@micropython.viper
def _listen(since: int, limit: int, contact: ptr32, peaks: ptr32, too_fast: ptr32, quality: ptr32, count: int) -> int:
    """`since` counts the samples since the last peak, up to `limit`, and is returned."""
    for i in range(count):
        signs = contact[i] | (int(TOO_FAST) | int(UNSURE) if too_fast[i] else 0)
        if signs & (int(LEAD_OFF) | int(TOO_FAST)):  # no beat could have been seen
            since = 0
        elif peaks[i] and peaks[i] <= since:
            since = peaks[i]
        elif since < limit:
            since += 1
        quality[i] = signs | int(ASYSTOLE) if since == limit else signs
    return since


class Silence(Stage):
    def __init__(self, contact: ptr32, peaks: ptr32, too_fast: ptr32, limit_samples: int, delay_samples: int) -> None:
        self._contact, self._peaks, self._too_fast = contact, peaks, too_fast
        self._limit_samples = limit_samples + _REPORT_SAMPLES
        self._since_samples = -delay_samples
        self.output = ints(len(peaks))
        super().__init__("silence", {"quality": self.output})

    def process(self, count: int) -> None:
        self._since_samples = _listen(
            self._since_samples, self._limit_samples, self._contact, self._peaks, self._too_fast, self.output, count
        )
