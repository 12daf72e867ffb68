"""Follow a signal block by block, as if it were arriving from a sensor. Give it an ECG file, or none."""

import sys
from pathlib import Path

import numpy as np

import fixbeat_sim

recording = fixbeat_sim.read(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("ecg.csv"))
signal_mv = recording.signal_mv
stream = fixbeat_sim.Stream(fs=recording.fs)


def show(beats_s: np.ndarray, kinds: np.ndarray) -> None:
    for time_s, kind in zip(beats_s, kinds, strict=True):
        print(f"{time_s:7.2f} s  {kind}", *stream.active_alarms)


for start in range(0, len(signal_mv), 25):
    news = stream.feed(signal_mv[start : start + 25])
    show(news.beats, news.kinds)
news = stream.finish()
show(news.beats, news.kinds)
