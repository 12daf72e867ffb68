"""From the average beat to PR, QRS and QT, once in every 10 s. A board loads this part only if it is asked for.

For 9.7 s it averages beats. In the time that is left it scores one place of their average at each sample, so that no
block takes long. Whatever makes the signal doubtful throws away all that has been gathered.
"""

from micropython import const

from fixbeat.beats.beat import NORMAL, VENTRICULAR, Beat
from fixbeat.beats.sorter import copy_to_ring
from fixbeat.buffers import next_change, ptr16, ptr32, shorts
from fixbeat.chain import Events, Stage
from fixbeat.records import Record
from fixbeat.waves.average import POINTS, R_PLACE, RING_MASK, STEP, Average, add_beat, steadiness_q8
from fixbeat.waves.boundaries import Search, begin, median_ms, score_place

_PERIOD_SAMPLES = const(2500)
_GATHERING_SAMPLES = const(2428)  # leaves a sample for each STEP of POINTS
_NEXT_QRS_SAMPLES = const(20)  # a beat is cut off this long before the next R peak
_DUE_SAMPLES = const(286)  # by this age, any beat that would cut it off has been reported
_SHORTEST_RR_SAMPLES = const(60)
_FEWEST_BEATS = const(2)
_STEADY_Q8 = const(48)  # a P wave must be steadier than this,
_BY_CHANCE_Q8 = const(480)  # and this over the count of beats, since a few may agree by chance
_ESCAPE_RR_MS = const(1470)  # beats this slow and this wide start in the ventricles, whatever comes before them
_ESCAPE_QRS_MS = const(120)
_BEFORE_P_MS = const(16)
_P_WAVE_MS = const(136)


class Measurement(Record):
    """A value that could not be measured is 0."""

    def __init__(self, points: int) -> None:
        self.at = 0
        self.pr_ms = self.qrs_ms = self.qt_ms = self.qtc_ms = 0
        self.qrs_start_ms = 0  # from the first point of `beat_uv`
        self.beats = self.rr_ms = 0  # how many were averaged, and the mean interval of all
        self.fibrillating = False  # the atria were, at some time in the period
        self.beat_uv = shorts(points)  # the average, if it is wanted. It means nothing where `beats` is 0


class Period(Record):
    def __init__(self) -> None:
        self.clock = 0  # samples since it began
        self.newest = 0  # the latest sample's place in the ring
        self.due_samples = 0  # until the last beat is added, or 0 if none waits
        self.fibrillating = False
        self.last_rr_samples = 0
        self.intervals = self.rr_sum = self.step_sum = 0  # a step is the change from one interval to the next
        self.average = Average()
        self.search = Search()


def _forget(period: Period) -> None:
    period.average.lead = period.intervals = period.rr_sum = period.step_sum = 0
    period.fibrillating = False


def _add_waiting(period: Period, ring: ptr16, last_place: int) -> None:
    if period.clock <= _GATHERING_SAMPLES:
        add_beat(period.average, ring, period.newest - _DUE_SAMPLES + period.due_samples, min(last_place, POINTS - 1))


def _take_beat(period: Period, ring: ptr16, beat: Beat) -> None:
    """A beat tells where the one before it ends, and then waits its own turn."""
    rr = beat.rr_samples if beat.in_rate and beat.rr_samples >= _SHORTEST_RR_SAMPLES else 0
    if rr and period.due_samples:
        _add_waiting(period, ring, R_PLACE + rr - _NEXT_QRS_SAMPLES)
    # An early beat has another P wave, so it counts only as part of a run.
    usual = beat.kind == NORMAL or (beat.kind != VENTRICULAR and 8 * rr > 7 * period.last_rr_samples)
    period.due_samples = max(_DUE_SAMPLES - beat.age_samples, 0) if rr and usual else 0
    if rr and period.clock <= _GATHERING_SAMPLES:
        period.intervals += 1
        period.rr_sum += rr
        period.step_sum += abs(rr - period.last_rr_samples) if period.last_rr_samples else 0
    period.last_rr_samples = rr
    period.fibrillating |= beat.fibrillating


def _corrected(qt_ms: int, rr_ms: int) -> int:
    """Fridericia's QTc: QT over the cube root of RR in seconds. Newton's method finds 500 times that root."""
    root = 500
    for _ in range(5):
        root = (2 * root + 125_000 * rr_ms // (root * root) + 1) // 3
    return (500 * qt_ms + root // 2) // root


def _has_beats(period: Period) -> bool:
    return period.average.lead > 0 and period.average.count >= _FEWEST_BEATS


def _conclude(period: Period, found: Measurement) -> None:
    average, search = period.average, period.search
    found.pr_ms = found.qrs_ms = found.qt_ms = found.qtc_ms = found.qrs_start_ms = found.beats = found.rr_ms = 0
    found.fibrillating = period.fibrillating
    for k in range(len(found.beat_uv)):
        found.beat_uv[k] = average.beat_uv[k]
    start_ms, end_ms = median_ms(search.qrs, 0, R_PLACE), median_ms(search.qrs, R_PLACE, POINTS)
    if not (_has_beats(period) and start_ms and end_ms):
        return
    found.qrs_start_ms, found.qrs_ms = start_ms, end_ms - start_ms
    found.beats, found.rr_ms = average.count, 4 * period.rr_sum // period.intervals

    p_ms = median_ms(search.outer, 0, R_PLACE)
    steady_q8 = steadiness_q8(average, p_ms - _BEFORE_P_MS, min(p_ms + _P_WAVE_MS, start_ms))
    conducted = not period.fibrillating and (found.rr_ms < _ESCAPE_RR_MS or found.qrs_ms < _ESCAPE_QRS_MS)
    if p_ms and conducted and steady_q8 >= _STEADY_Q8 + _BY_CHANCE_Q8 // average.count:
        found.pr_ms = start_ms - p_ms

    t_ms = median_ms(search.outer, R_PLACE, POINTS)
    if end_ms < t_ms < 4 * (average.last_place - 2):  # or else the next beat has cut the T wave off
        found.qt_ms = t_ms - start_ms
        found.qtc_ms = _corrected(found.qt_ms, found.rr_ms)


def _follow(
    period: Period,
    ring: ptr16,
    beats: list[Beat],
    beat_count: int,
    ecg: ptr32,
    quality: ptr32,
    compressing: ptr32,
    measurements: list[Measurement],
    count: int,
) -> int:
    """Go through a block, from one thing that is due to the next. Returns how many measurements it has."""
    start = taken = made = 0
    while start < count:
        end = beats[taken].at + 1 if taken < beat_count else count
        end = min(end, start + max(_GATHERING_SAMPLES + 1 - period.clock, 1), start + (period.due_samples or count))
        period.newest = copy_to_ring(ring, RING_MASK, period.newest, ecg, start, end)
        if next_change(quality, start, next_change(compressing, start, end, 0), 0) < end:
            period.due_samples = 0
            _forget(period)
        period.clock += end - start
        if period.due_samples:
            period.due_samples -= end - start
            if not period.due_samples:
                _add_waiting(period, ring, POINTS)
        if taken < beat_count and beats[taken].at == end - 1:
            _take_beat(period, ring, beats[taken])
            taken += 1
        if period.clock > _GATHERING_SAMPLES and _has_beats(period):
            place = STEP * (period.clock - _GATHERING_SAMPLES - 1)
            if place == 0:
                begin(period.search, period.average, period.intervals, period.rr_sum, period.step_sum)
            score_place(period.search, period.average, place)
        if period.clock == _PERIOD_SAMPLES:
            measurements[made].at = end - 1
            _conclude(period, measurements[made])
            made += 1
            period.clock = 0
            _forget(period)
        start = end
    return made


class Intervals(Stage):
    """Adds the event `measurement`, which comes on time even if it is empty. `ecg` is within +-32767 uV."""

    def __init__(self, ecg: ptr32, beats: Events, quality: ptr32, compressing: ptr32, keep_beat: bool) -> None:
        self._ecg = ecg
        self._beats = beats
        self._quality = quality
        self._compressing = compressing
        self._ring = shorts(RING_MASK + 1)
        self._period = Period()
        self._found = Events(Measurement, len(ecg), _PERIOD_SAMPLES, POINTS if keep_beat else 0)
        self.events = {"measurement": self._found}
        super().__init__("intervals", {})

    def process(self, count: int) -> None:
        beats, found = self._beats, self._found
        found.count = _follow(
            self._period, self._ring, beats.records, beats.count,
            self._ecg, self._quality, self._compressing, found.records, count,
        )  # fmt: skip
