"""Is the heart too fast to follow? Then the detector would count only some of its beats, and must count none.

The sign is that each tall hill repeats the one before, sooner than two beats can follow each other.
"""

from micropython import const

from fixbeat.arithmetic import blend
from fixbeat.buffers import ints, ptr32
from fixbeat.detectors.adaptive.envelope import RING_MASK
from fixbeat.detectors.adaptive.look import Candidate
from fixbeat.detectors.adaptive.waves import SHAPE_POINTS, likeness
from fixbeat.records import Record

_FASTEST_SAMPLES = const(48)  # 312 a minute
_SAME_WAVE_SAMPLES = const(6)  # one wave can make two hills
_TALL = const(128)  # within half an octave of the tallest
_TWIN = const(170)
_START_VOTES = const(6)
_MOST_VOTES = const(18)
_QUIET_SAMPLES = const(200)


class Racing(Record):
    def __init__(self) -> None:
        self.too_fast = False
        self.votes = 0
        self.shape = ints(SHAPE_POINTS)  # of the last tall hill
        self.shape_at = 0
        self.quiet_samples = _QUIET_SAMPLES  # since then


def count_quiet_time(racing: Racing, samples: int) -> None:
    racing.quiet_samples = min(racing.quiet_samples + samples, _QUIET_SAMPLES)
    if racing.quiet_samples == _QUIET_SAMPLES:
        racing.votes = 0
        racing.too_fast = False


def patience_samples(racing: Racing) -> int:
    """How long `too_fast` stays as it is if no hill comes."""
    return _QUIET_SAMPLES - racing.quiet_samples if racing.too_fast else _QUIET_SAMPLES


def vote_on_hill(racing: Racing, new: Candidate, shape: ptr32, loudest: int) -> None:
    apart_samples = (new.shape_at - racing.shape_at) & RING_MASK
    recent = racing.quiet_samples < 2 * _FASTEST_SAMPLES  # so the ring has not come round
    if new.size < loudest - _TALL or (recent and apart_samples < _SAME_WAVE_SAMPLES):
        return
    alike = likeness(shape, racing.shape)
    period_samples = apart_samples if alike > 0 else 2 * apart_samples  # a sine has a hill for each half
    if recent and abs(alike) > _TWIN and period_samples < _FASTEST_SAMPLES:
        racing.votes = min(racing.votes + 1, _MOST_VOTES)
    else:
        racing.votes = max(racing.votes - 2, 0)
    racing.too_fast = racing.votes >= (1 if racing.too_fast else _START_VOTES)
    blend(racing.shape, shape, SHAPE_POINTS, 256)
    racing.shape_at = new.shape_at
    racing.quiet_samples = 0
