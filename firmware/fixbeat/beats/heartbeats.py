"""The stage that turns peaks into beats, and asks the other modules about each one.

Most samples bring nothing new. The rules wake only for a peak, a change of doubt, or a time that they have asked for.
"""

import micropython
from micropython import const

from fixbeat.beats.doubt import DOUBT_GAP, DOUBT_NOISE
from fixbeat.beats.kind import NORMAL, VENTRICULAR, Judge, forget_heart, judge_beat
from fixbeat.beats.rate import AVERAGED_INTERVALS, Intervals, per_minute, remember
from fixbeat.beats.shape import BEFORE_SAMPLES, magnify
from fixbeat.beats.waiting import CLOCK_MASK, LONG_AGO_SAMPLES, Queue, join, leave, samples_to_wait
from fixbeat.buffers import SHORT_ZERO, fill, ints, next_change, ptr16, ptr32, shorts
from fixbeat.chain import Stage
from fixbeat.records import Record

_SILENCE_SAMPLES = const(1000)  # this long without a beat, and there is no rate
_NEW_ELECTRODES_SAMPLES = const(500)  # after a gap this long, the beats may look different
_CUT_SAMPLES = const(40)  # a beat this near the start is incomplete, and must not become the standard


class Heart(Record):
    def __init__(self) -> None:
        self.now = 0  # the time of the latest sample
        self.wake = 1  # when the rules must run next, even if nothing happens
        self.queue = Queue()
        self.doubt = 0  # at the latest sample
        self.last_doubt = self.gap_start = -LONG_AGO_SAMPLES
        self.last_peak = self.last_report = -LONG_AGO_SAMPLES  # of the latest beat
        self.rr_samples = self.height_uv = 0  # likewise
        self.recent = Intervals(AVERAGED_INTERVALS)
        self.rate_bpm = 0
        self.judge = Judge()


def _since(heart: Heart, time: int) -> int:
    return (heart.now - time) & CLOCK_MASK


def _note_doubt(heart: Heart, doubt: int) -> None:
    """Doubt spoils the rate, and a long gap spoils all that is known of the heart."""
    if doubt & ~heart.doubt & DOUBT_GAP:
        heart.gap_start = heart.now
    elif heart.doubt & ~doubt & DOUBT_GAP and _since(heart, heart.gap_start) >= _NEW_ELECTRODES_SAMPLES:
        forget_heart(heart.judge)
    if doubt or heart.doubt:
        heart.last_doubt = heart.now if doubt else heart.now - 1
    heart.doubt = doubt
    if doubt or _since(heart, heart.last_report) >= _SILENCE_SAMPLES:
        heart.recent.count = heart.rate_bpm = 0


def _take_beat(heart: Heart, history: ptr16, peak: int) -> bool:
    """Make a beat of a peak, unless it is no later than the last one."""
    age = _since(heart, peak)
    interval = _since(heart, heart.last_peak) - age
    if interval <= 0:
        return False
    since_doubt = _since(heart, heart.last_doubt)
    heart.rr_samples = interval if since_doubt > age + interval and interval < LONG_AGO_SAMPLES else 0
    heart.last_peak = peak
    heart.last_report = heart.now
    if 0 < heart.rr_samples <= _SILENCE_SAMPLES:
        remember(heart.recent, interval)
        heart.rate_bpm = per_minute(heart.recent)

    judge = heart.judge
    heart.height_uv = magnify(history, len(history) - 1, peak, judge.window)
    if age < len(history) - BEFORE_SAMPLES and peak >= _CUT_SAMPLES:
        judge_beat(judge, heart.height_uv, interval, since_doubt > age)
    else:  # the history does not hold all of it
        judge.kind = NORMAL
        judge.odds_q8 = 0
    if heart.doubt & DOUBT_NOISE:  # noise looks wide and early
        judge.kind = NORMAL
    return True


def _wake_up(heart: Heart, history: ptr16, mark: int, doubt: int) -> bool:
    """Deal with the latest sample, whose `mark` is 1 + the age of a peak, or 0. Returns whether a beat is ready."""
    _note_doubt(heart, doubt)
    if mark and not (doubt & DOUBT_GAP and mark - 1 <= _since(heart, heart.gap_start)):
        join(heart.queue, (heart.now - mark + 1) & CLOCK_MASK)
    ready = samples_to_wait(heart.queue, heart.now) <= 0 and _take_beat(heart, history, leave(heart.queue))
    wait = samples_to_wait(heart.queue, heart.now)
    if heart.rate_bpm:
        wait = min(wait, _SILENCE_SAMPLES - _since(heart, heart.last_report))
    heart.wake = (heart.now + max(wait, 1)) & CLOCK_MASK
    return ready


@micropython.viper
def _keep(history: ptr16, mask: int, now: int, ecg: ptr32, start: int, end: int):
    """Put the samples that follow `now` into the ring, where a time's low bits are its place."""
    zero = int(SHORT_ZERO)
    for i in range(start, end):
        now += 1
        history[now & mask] = ecg[i] + zero


def follow(
    heart: Heart,
    history: ptr16,
    count: int,
    ecg: ptr32,
    peaks: ptr32,
    doubt: ptr32,
    rate: ptr32,
    beats: ptr32,
    rr: ptr32,
    height: ptr32,
    kinds: ptr32,
    labels: ptr32,
    odds: ptr32,
    strange: ptr32,
    p_likeness: ptr32,
    p_size: ptr32,
) -> bool:
    """Go through a block. The streams from `beats` on are written only at beats. Returns whether there was one."""
    found = False
    start = 0
    while start < count:
        last = min(start + ((heart.wake - heart.now) & CLOCK_MASK), count) - 1
        i = next_change(doubt, start, next_change(peaks, start, last, 0), heart.doubt)
        _keep(history, len(history) - 1, heart.now, ecg, start, i + 1)
        fill(rate, start, i + 1, heart.rate_bpm)
        heart.now = (heart.now + i + 1 - start) & CLOCK_MASK
        start = i + 1
        if heart.now == heart.wake or peaks[i] or doubt[i] != heart.doubt:
            if _wake_up(heart, history, peaks[i], doubt[i]):
                found = True
                beats[i] = _since(heart, heart.last_peak) + 1
                rr[i] = heart.rr_samples
                height[i] = heart.height_uv
                kinds[i] = heart.judge.kind
                labels[i] = 1 if heart.judge.kind == VENTRICULAR else 0
                odds[i] = heart.judge.odds_q8
                strange[i] = 1 if heart.judge.strange else 0
                p_likeness[i] = heart.judge.likeness.p_wave_q8
                p_size[i] = heart.judge.likeness.normal_p_size
            rate[i] = heart.rate_bpm
    return found


class Heartbeats(Stage):
    """Adds the stream `rate`, and others that are 0 but where a beat is reported. `ecg` is within +-32767 uV."""

    def __init__(self, ecg: ptr32, peaks: ptr32, doubt: ptr32, history_samples: int) -> None:
        self._history = shorts(history_samples)
        self._ecg = ecg
        self._peaks = peaks
        self._doubt = doubt
        self._heart = Heart()
        self._used_samples = 0  # how much of the streams the last block's beats have marked
        names = ("rate", "beats", "rr", "height", "kinds", "labels", "odds", "strange", "p_likeness", "p_size")
        super().__init__("heartbeats", {name: ints(len(ecg)) for name in names})

    def process(self, count: int) -> None:
        out = self.streams
        if self._used_samples:
            for name in out:
                fill(out[name], 0, self._used_samples, 0)
        found = follow(
            self._heart, self._history, count, self._ecg, self._peaks, self._doubt,
            out["rate"], out["beats"], out["rr"], out["height"], out["kinds"], out["labels"],
            out["odds"], out["strange"], out["p_likeness"], out["p_size"],
        )  # fmt: skip
        self._used_samples = count if found else 0
