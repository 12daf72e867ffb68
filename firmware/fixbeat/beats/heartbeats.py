"""The stage that turns peaks into beats, each with its interval, and keeps the rate.

A peak waits in a queue until its T wave has begun, so that later stages can see the whole beat. Most samples bring
nothing new, so the rules wake only for a peak, a change of quality, or a time that they have asked for.

Times are counted in samples, on a clock that wraps round after 25 days.
"""

from micropython import const

from fixbeat.beats.beat import Beat
from fixbeat.beats.rate import AVERAGED_INTERVALS, QUICK_INTERVALS, Latest, per_minute, remember, shown_bpm
from fixbeat.buffers import fill, ints, next_change, ptr32
from fixbeat.chain import Events, Stage
from fixbeat.quality.signs import DOUBT, FIBRILLATION, GAP, UNSURE
from fixbeat.records import Record

_CLOCK_MASK = const((1 << 29) - 1)
_LONG_AGO_SAMPLES = const(15000)
_WAIT_SAMPLES = const(90)  # 360 ms
_APART_SAMPLES = const(16)  # between two reports, so that a block has room for the records of all its beats
_ROOM = const(16)  # in the queue; only peaks that are no heart's can fill it
_SILENCE_SAMPLES = const(1000)  # this long without a beat, and there is no rate
_NEW_ELECTRODES_SAMPLES = const(500)  # after a gap this long, the beats may look different


class Heart(Record):
    def __init__(self, delay_samples: int) -> None:
        self.delay_samples = delay_samples  # of the filters
        self.now = 0  # the time of the latest sample
        self.wake = 1  # when the rules must run next, even if nothing happens
        self.queue = ints(_ROOM)  # the times of the peaks that wait, oldest first
        self.waiting = 0
        self.quality = 0  # at the latest sample
        self.last_doubt = self.last_fibrillation = self.gap_start = -_LONG_AGO_SAMPLES
        self.new_electrodes = False
        self.last_peak = self.last_report = -_LONG_AGO_SAMPLES  # of the latest beat
        self.recent = Latest(AVERAGED_INTERVALS)
        self.rate_bpm = 0


def _since(heart: Heart, time: int) -> int:
    return (heart.now - time) & _CLOCK_MASK


def _note_quality(heart: Heart, quality: int) -> None:
    """Doubt spoils the rate, and a long gap spoils all that is known of the heart."""
    if quality & ~heart.quality & GAP:
        heart.gap_start = heart.now
    elif heart.quality & ~quality & GAP and _since(heart, heart.gap_start) >= _NEW_ELECTRODES_SAMPLES:
        heart.new_electrodes = True
    if (quality | heart.quality) & DOUBT:
        heart.last_doubt = heart.now if quality & DOUBT else heart.now - 1
    if (quality | heart.quality) & FIBRILLATION:
        heart.last_fibrillation = heart.now
    heart.quality = quality
    if quality & DOUBT or _since(heart, heart.last_report) >= _SILENCE_SAMPLES:
        heart.recent.count = heart.rate_bpm = 0


def _queue_peak(heart: Heart, age_samples: int) -> None:
    in_gap = heart.quality & GAP and age_samples <= _since(heart, heart.gap_start)
    if heart.waiting < _ROOM and not in_gap:
        heart.queue[heart.waiting] = (heart.now - age_samples) & _CLOCK_MASK
        heart.waiting += 1


def _samples_to_wait(heart: Heart) -> int:
    """Until the oldest peak is ready: 0 or less if it is, and very many if there is none."""
    if not heart.waiting:
        return _LONG_AGO_SAMPLES
    return max(_WAIT_SAMPLES - _since(heart, heart.queue[0]), _APART_SAMPLES - _since(heart, heart.last_report))


def _take_beat(heart: Heart, beat: Beat) -> bool:
    """Make a beat of the oldest peak, unless it is no later than the last one. Fibrillation has no beats."""
    peak = heart.queue[0]
    heart.waiting -= 1
    for k in range(heart.waiting):
        heart.queue[k] = heart.queue[k + 1]
    beat.age_samples = age = _since(heart, peak)
    beat.interval_samples = interval = _since(heart, heart.last_peak) - age
    if interval <= 0 or _since(heart, heart.last_fibrillation) <= age + heart.delay_samples:
        return False
    heart.last_peak = peak
    heart.last_report = heart.now
    since_doubt = _since(heart, heart.last_doubt)
    beat.rr_samples = interval if since_doubt > age + interval and interval < _LONG_AGO_SAMPLES else 0
    beat.trusted = since_doubt > age
    beat.unsure = heart.quality & UNSURE != 0
    beat.new_electrodes = heart.new_electrodes
    heart.new_electrodes = False

    beat.in_rate = 0
    if 0 < beat.rr_samples <= _SILENCE_SAMPLES:
        remember(heart.recent, interval)
        beat.in_rate = heart.recent.count
        heart.rate_bpm = shown_bpm(heart.recent)
    beat.rate_bpm = heart.rate_bpm
    beat.quick_bpm = per_minute(heart.recent, QUICK_INTERVALS) if beat.in_rate >= QUICK_INTERVALS else 0
    return True


def _set_wake(heart: Heart) -> None:
    wait = _samples_to_wait(heart)
    if heart.rate_bpm:
        wait = min(wait, _SILENCE_SAMPLES - _since(heart, heart.last_report))
    heart.wake = (heart.now + max(wait, 1)) & _CLOCK_MASK


def _follow(
    heart: Heart, beats: list[Beat], peaks: ptr32, quality: ptr32, marks: ptr32, rr: ptr32, rate: ptr32, count: int
) -> int:
    """Go through a block, and return how many beats it has."""
    fill(marks, 0, count, 0)
    fill(rr, 0, count, 0)
    found = start = 0
    while start < count:
        last = min(start + ((heart.wake - heart.now) & _CLOCK_MASK), count) - 1
        i = next_change(quality, start, next_change(peaks, start, last, 0), heart.quality)
        fill(rate, start, i + 1, heart.rate_bpm)
        heart.now = (heart.now + i + 1 - start) & _CLOCK_MASK
        start = i + 1
        if heart.now == heart.wake or peaks[i] or quality[i] != heart.quality:
            _note_quality(heart, quality[i])
            if peaks[i]:
                _queue_peak(heart, peaks[i] - 1)
            if _samples_to_wait(heart) <= 0 and _take_beat(heart, beats[found]):
                beats[found].at = i
                marks[i] = beats[found].age_samples + 1
                rr[i] = beats[found].rr_samples
                found += 1
            rate[i] = heart.rate_bpm
            _set_wake(heart)
    return found


class Heartbeats(Stage):
    """Adds the event `beat`, the stream `rate`, and `beats` and `rr`, which are 0 but where a beat is reported."""

    def __init__(self, peaks: ptr32, quality: ptr32, delay_samples: int) -> None:
        self._peaks = peaks
        self._quality = quality
        self._heart = Heart(delay_samples)
        self._beats = Events(Beat, len(peaks), _APART_SAMPLES)
        self.events = {"beat": self._beats}
        super().__init__("heartbeats", {name: ints(len(peaks)) for name in ("beats", "rr", "rate")})

    def process(self, count: int) -> None:
        beats, out = self._beats, self.streams
        beats.count = _follow(
            self._heart, beats.records, self._peaks, self._quality, out["beats"], out["rr"], out["rate"], count
        )
