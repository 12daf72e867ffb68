"""How fast is the heart? The mean of the last few intervals between beats, as a rate."""

from micropython import const

from fixbeat.buffers import ints
from fixbeat.formats import FS_HZ
from fixbeat.records import Record

AVERAGED_INTERVALS = const(10)  # for the rate that is shown


class Intervals(Record):
    """The latest intervals, in samples."""

    def __init__(self, most: int) -> None:
        self.samples = ints(most)  # newest first
        self.count = 0
        self.mean_q4 = 0  # rounded down


def remember(recent: Intervals, interval_samples: int) -> None:
    """Add an interval. If there is no room, the oldest drops out."""
    recent.count = min(recent.count + 1, len(recent.samples))
    total = interval_samples
    for k in range(recent.count - 1, 0, -1):
        recent.samples[k] = recent.samples[k - 1]
        total += recent.samples[k]
    recent.samples[0] = interval_samples
    recent.mean_q4 = (total << 4) // recent.count


def per_minute(recent: Intervals) -> int:
    """The rate that the intervals stand for, rounded. There must be at least one."""
    return (16 * 60 * FS_HZ + (recent.mean_q4 >> 1)) // recent.mean_q4
