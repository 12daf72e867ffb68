"""How fast is the heart? The mean of the last few intervals between beats, as a rate."""

from micropython import const

from fixbeat.buffers import ints
from fixbeat.formats import FS_HZ
from fixbeat.records import Record

AVERAGED_INTERVALS = const(10)  # for the rate that is shown
QUICK_INTERVALS = const(4)  # a slow heart would take too long to pull that rate down; fewer than these say little


class Intervals(Record):
    """The latest intervals, in samples."""

    def __init__(self, most: int) -> None:
        self.samples = ints(most)  # newest first
        self.count = 0


def remember(recent: Intervals, interval_samples: int) -> None:
    """Add an interval. If there is no room, the oldest drops out."""
    recent.count = min(recent.count + 1, len(recent.samples))
    for k in range(recent.count - 1, 0, -1):
        recent.samples[k] = recent.samples[k - 1]
    recent.samples[0] = interval_samples


def mean_q4(recent: Intervals, count: int) -> int:
    """Of the newest `count`, rounded down. There must be that many, and at least one."""
    total = 0
    for k in range(count):
        total += recent.samples[k]
    return (total << 4) // count


def per_minute(recent: Intervals, count: int) -> int:
    """The rate that they stand for, rounded."""
    mean = mean_q4(recent, count)
    return (16 * 60 * FS_HZ + (mean >> 1)) // mean
