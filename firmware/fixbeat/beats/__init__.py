"""From the detector's peaks to beats: their shape, their kind, and the heart rate. Each module answers one question."""

from fixbeat.beats.heartbeats import Heartbeats
from fixbeat.chain import Chain


def attach(chain: Chain) -> None:
    chain.add(Heartbeats(chain.ecg, chain.streams["heart_peaks"], chain.streams["doubt"], chain.history_samples))
