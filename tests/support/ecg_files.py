"""One synthetic ECG, and ways to write it down."""

import numpy as np

from fixbeat_sim.readers import read
from fixbeat_sim.synthetic.ecg import sinus

MV = np.round(sinus(12)[0], 3)
UV = np.round(MV * 1000).astype(int)
COUNTS = np.round(MV * 300 + 400).astype(int)
T = np.arange(len(MV)) / 250


def lines(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def clock(seconds, start_s=36_900):
    """Times of day, as 10:15:00.004."""
    milliseconds = np.floor((np.asarray(seconds) + start_s) % 86_400 * 1000 + 1e-4).astype(int)
    return [f"{t // 3_600_000:02}:{t // 60_000 % 60:02}:{t // 1000 % 60:02}.{t % 1000:03}" for t in milliseconds]


def read_text(folder, text, **keywords):
    path = folder / "ecg.txt"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(path, **keywords)


def file_values(recording):
    """The samples in the file's own units."""
    return recording.signal_mv / recording.mv_per_unit + recording.offset_units


def says(recording, words):
    return any(words in notice for notice in recording.notices)
