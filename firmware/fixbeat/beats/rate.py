"""How fast is the heart? The mean of the last few intervals between beats, as a rate."""

from micropython import const

from fixbeat.buffers import ints
from fixbeat.formats import FS_HZ
from fixbeat.records import Record

AVERAGED_INTERVALS = const(10)  # for the rate that is shown,
_SPAN_SAMPLES = const(8 * 250)  # but no more than fit into this time,
QUICK_INTERVALS = const(4)  # and no fewer than these, which also decide `bradycardia`


class Latest(Record):
    """The latest few of some numbers, such as intervals in samples."""

    def __init__(self, most: int) -> None:
        self.values = ints(most)  # newest first
        self.count = 0


def remember(recent: Latest, value: int) -> None:
    """If there is no room, the oldest drops out."""
    recent.count = min(recent.count + 1, len(recent.values))
    for k in range(recent.count - 1, 0, -1):
        recent.values[k] = recent.values[k - 1]
    recent.values[0] = value


def mean_q4(recent: Latest, count: int) -> int:
    """Of the newest `count`, rounded down. There must be that many, and at least one."""
    total = 0
    for k in range(count):
        total += recent.values[k]
    return (total << 4) // count


def per_minute(recent: Latest, count: int) -> int:
    """The rate that the newest `count` intervals stand for, rounded."""
    mean = mean_q4(recent, count)
    return (16 * 60 * FS_HZ + (mean >> 1)) // mean


def shown_bpm(recent: Latest) -> int:
    """A slow heart would take too long to replace ten intervals, so it is given fewer."""
    count = total_samples = 0
    while count < recent.count and (count < QUICK_INTERVALS or total_samples + recent.values[count] <= _SPAN_SAMPLES):
        total_samples += recent.values[count]
        count += 1
    return per_minute(recent, count)
