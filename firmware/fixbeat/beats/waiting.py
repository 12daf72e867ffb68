"""When is a beat ready to be judged? Its peak waits in a queue until its T wave has begun, 360 ms after it.

Times are counted in samples, on a clock that wraps round after 25 days.
"""

from micropython import const

from fixbeat.beats.shape import AFTER_SAMPLES
from fixbeat.buffers import ints
from fixbeat.records import Record

CLOCK_MASK = const((1 << 29) - 1)
LONG_AGO_SAMPLES = const(15000)
_ROOM = const(16)  # only peaks that are 20 ms apart can fill the queue


class Queue(Record):
    def __init__(self) -> None:
        self.peaks = ints(_ROOM)  # the times of their R waves, oldest first
        self.count = 0


def join(queue: Queue, peak: int) -> None:
    if queue.count < _ROOM:
        queue.peaks[queue.count] = peak
        queue.count += 1


def samples_to_wait(queue: Queue, now: int) -> int:
    """Until the oldest peak is ready: 0 or less if it is, and very many if there is none."""
    return AFTER_SAMPLES - ((now - queue.peaks[0]) & CLOCK_MASK) if queue.count else LONG_AGO_SAMPLES


def leave(queue: Queue) -> int:
    """Take out the oldest peak."""
    oldest = queue.peaks[0]
    queue.count -= 1
    for k in range(queue.count):
        queue.peaks[k] = queue.peaks[k + 1]
    return oldest
