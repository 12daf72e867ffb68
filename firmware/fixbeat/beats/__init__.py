"""From the detector's peaks to beats: interval, rate, shape and kind. Each module answers one question."""

from fixbeat.beats.heartbeats import Heartbeats
from fixbeat.buffers import ptr32
from fixbeat.chain import Chain


def attach(chain: Chain, rate_only: bool = False, peaks: ptr32 | None = None, quality: ptr32 | None = None) -> None:
    """Add the event `beat` and its streams. Left to itself, it takes the detector's peaks and trusts them all."""
    chain.add(Heartbeats(peaks or chain.streams["peaks"], quality or chain.zeros, chain.delay_samples))
    if rate_only:
        chain.add_streams({"kinds": chain.zeros, "labels": chain.zeros})
    else:
        from fixbeat.beats.sorter import Sorter

        chain.add(Sorter(chain.events["beat"], chain.ecg, chain.history_samples))
