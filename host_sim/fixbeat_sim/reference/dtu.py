"""The detector `dtu`: the arithmetic and rules of DTU course 02131, on a file's raw counts, for checking coursework.

Its low-pass sums its own rounding errors twice and overflows sooner or later, so it is no part of the firmware.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints, to_microvolts
from fixbeat_sim.outcome import Alarm
from fixbeat_sim.reference.model import delayed
from fixbeat_sim.result import Result

_INT_LIMIT = 2**31 - 1
_WINDOW = 30
_HIGH_PASS_LAG = 21  # of `x_high` behind the input
_FIRST_RR = 151
_WEAK_AMPLITUDE = 2000
_UNSTEADY_INTERVALS = 5


@dataclass(frozen=True)
class Beat:
    sample: int  # of the peak in the window's output, counted from 0
    amplitude: int
    rr_samples: int
    average_rr_samples: int  # average 1
    searched_back: bool


@dataclass(eq=False, repr=False)
class CourseResult(Result):
    """`beats` are R peaks in the input, as for any detector. `course_beats` and the `x_` streams keep their delays."""

    course_beats: list[Beat] = field(default_factory=list)
    warnings: list[tuple[int, str]] = field(default_factory=list)  # sample and text

    def listing(self) -> str:
        """The course's printout. Samples count from 1 there."""
        lines = [(0.0, "  sample    time_s  amplitude  rr_samples  pulse_bpm")]
        for beat in self.course_beats:
            time_s, pulse_bpm = beat.sample / FS_HZ, 60 * FS_HZ // beat.rr_samples
            row = f"{beat.sample + 1:8}  {time_s:8.3f}  {beat.amplitude:9}  {beat.rr_samples:10}  {pulse_bpm:9}"
            lines.append((time_s, row + "  found by search-back" * beat.searched_back))
        for sample, text in self.warnings:
            lines.append((sample / FS_HZ, f"{sample + 1:8}  {sample / FS_HZ:8.3f}  WARNING: {text}"))
        return "\n".join(text for _, text in sorted(lines, key=lambda line: line[0]))


class CourseOverflowError(InputError):
    """`result` holds everything before the overflow."""

    def __init__(self, stage: str, result: CourseResult) -> None:
        super().__init__(
            f"the course's arithmetic overflows 32 bits in {stage} at sample {result.samples + 1} "
            f"({result.samples / FS_HZ:.3f} s), so dtu stops there; --detector pan-tompkins has no such limit"
        )
        self.result = result


def _divided(values: Ints, divisor: int) -> Ints:
    """As in C: toward zero."""
    return np.sign(values) * (np.abs(values) // divisor)


def _running_sum(values: Ints) -> Ints:
    return np.cumsum(values - delayed(values, _WINDOW))


def course_stages(x: Ints) -> tuple[dict[str, Ints], tuple[int, str] | None]:
    """The stages by their files' names, and the first sample and stage at which a C int would overflow, if any."""
    overflows: list[tuple[int, str]] = []

    def summed(stage: str, *terms: Ints) -> Ints:
        """The terms added from left to right, as C would."""
        total = np.zeros_like(x)
        for term in terms:
            total = total + term
            outside = np.flatnonzero((np.abs(term) > _INT_LIMIT) | (np.abs(total) > _INT_LIMIT))
            overflows.extend((int(sample), stage) for sample in outside[:1])
        return total

    # A recursion is solved as a cumulative sum, then put through its formula once more to check each partial sum.
    drive = _divided(summed("x_low", x, -2 * delayed(x, 6), delayed(x, 12)), 32)
    low = np.cumsum(np.cumsum(drive))
    summed("x_low", 2 * delayed(low, 1), -delayed(low, 2), drive)
    terms = (-_divided(low, 32), delayed(low, 16), -delayed(low, 17), _divided(delayed(low, 32), 32))
    high = summed("x_high", delayed(np.cumsum(np.sum(terms, axis=0)), 1), *terms)
    der = _divided(summed("x_der", 2 * high, delayed(high, 1), -delayed(high, 3), -2 * delayed(high, 4)), 8)
    sqr = summed("x_sqr", der * der)
    stages = {"x_low": low, "x_high": high, "x_der": der, "x_sqr": sqr}
    stages["x_mwi_div_after"] = summed("x_mwi_div_after", _running_sum(sqr)) // _WINDOW
    stages["x_mwi_div_pre"] = _running_sum(sqr // _WINDOW)
    return stages, min(overflows, key=lambda overflow: overflow[0], default=None)


class CourseRules:
    """The course's decision rules in its integer arithmetic, applied to a whole output of the window."""

    def __init__(self, window: Ints) -> None:
        from scipy.signal import find_peaks

        self.beats: list[Beat] = []
        self.warnings: list[tuple[int, str]] = []
        self.alarms: list[Alarm] = []  # the warnings again, each lasting until its cause has gone
        self.thresholds = np.zeros_like(window)  # T1, as each peak met it
        self._window = window
        self._spkf, self._npkf = 4000, 1500
        self._recent_rr = deque([_FIRST_RR] * 8, maxlen=8)
        self._regular_rr = deque([_FIRST_RR] * 8, maxlen=8)
        self._last_beat = -1  # the first interval counts from the start
        self._earlier_peaks: list[int] = []
        self._misses = 0
        self._raised: dict[str, int] = {}

        start = 0
        for peak in find_peaks(window, plateau_size=1)[1]["left_edges"].tolist():
            self.thresholds[start : peak + 1], start = self._t1, peak + 1
            self._judge(peak)
            self._earlier_peaks.append(peak)
        self.thresholds[start:] = self._t1
        self._finish()

    @property
    def _t1(self) -> int:
        return self._npkf + int((self._spkf - self._npkf) / 4)

    def _rr_limit(self, percent: int) -> int:
        return sum(self._regular_rr) // 8 * percent // 100

    def _judge(self, peak: int) -> None:
        amplitude, rr = int(self._window[peak]), peak - self._last_beat
        if amplitude <= self._t1:
            self._npkf = (amplitude + 7 * self._npkf) // 8
        elif self._rr_limit(92) < rr < self._rr_limit(116):
            self._misses = 0
            self._clear("irregular", peak)
            self._regular_rr.append(rr)
            self._accept(peak, peak)
        else:
            self._misses += 1
            if self._misses % _UNSTEADY_INTERVALS == 0:
                self._warn("irregular", peak, f"irregular: {self._misses} RR intervals in a row outside the limits")
            if rr > self._rr_limit(166):
                self._search_back(peak)

    def _search_back(self, now: int) -> None:
        for peak in reversed(self._earlier_peaks):
            if peak <= self._last_beat:
                return
            if self._window[peak] > self._t1 // 2:
                self._accept(peak, now)
                return

    def _accept(self, peak: int, now: int) -> None:
        amplitude, rr, parts = int(self._window[peak]), peak - self._last_beat, 8 if peak == now else 4
        self._spkf = (amplitude + (parts - 1) * self._spkf) // parts
        self._recent_rr.append(rr)
        self._last_beat = peak
        self.beats.append(Beat(peak, amplitude, rr, sum(self._recent_rr) // 8, searched_back=peak != now))
        if amplitude < _WEAK_AMPLITUDE:
            self._warn("weak_beat", now, f"weak beat: amplitude {amplitude} is below {_WEAK_AMPLITUDE}")
        else:
            self._clear("weak_beat", now)

    def _finish(self) -> None:
        """The rules alone would end in silence on a signal that has become too weak to pass T1."""
        overdue = self._last_beat + self._rr_limit(166)
        rest = self._window[overdue:]
        if len(rest) and rest.max() < _WEAK_AMPLITUDE:
            text = f"weak signal: no further beat, and the tallest peak, {rest.max()}, is below {_WEAK_AMPLITUDE}"
            self._warn("weak_beat", overdue, text)
        missed = self._last_beat + _UNSTEADY_INTERVALS * self._rr_limit(116)
        if missed < len(self._window):
            self._warn("irregular", missed, f"irregular: no beat in the time of {_UNSTEADY_INTERVALS} RR intervals")
        for kind in list(self._raised):
            self._clear(kind, len(self._window))
        self.alarms.sort(key=lambda alarm: alarm.start)

    def _warn(self, kind: str, sample: int, text: str) -> None:
        self.warnings.append((sample, text))
        self._raised.setdefault(kind, sample)

    def _clear(self, kind: str, sample: int) -> None:
        if kind in self._raised:
            self.alarms.append(Alarm(kind, self._raised.pop(kind) / FS_HZ, sample / FS_HZ))


def _counts(job: Job, signal_mv: Floats) -> Ints:
    """The file's own values if they are whole numbers, or else whole microvolts."""
    recording = job.recording
    if not np.isfinite(signal_mv).all():
        raise InputError("dtu has no rule for missing samples; use --detector pan-tompkins")

    def own_values(values_mv: Floats) -> Floats:
        return values_mv / recording.mv_per_unit + recording.offset_units

    chunks = (own_values(chunk_mv) for chunk_mv, _ in recording.chunks())
    if all(np.allclose(values, np.rint(values), rtol=0, atol=1e-3) for values in chunks):
        counts = own_values(signal_mv)
    else:
        job.notices.append("the signal is not in whole counts, so dtu takes it in microvolts")
        counts = 1000 * signal_mv
    return np.rint(np.clip(counts, -2 * _INT_LIMIT, 2 * _INT_LIMIT)).astype(np.int64)


def run_dtu(job: Job) -> CourseResult:
    """Raises `CourseOverflowError` where the arithmetic would overflow."""
    if "fir" in job.config or job.config["cpr"].get("source"):
        job.notices.append("dtu works on the raw counts, so no FIR or CPR filter is applied")
    signal_mv = np.concatenate(list(job.chunks_mv()))
    counts = _counts(job, signal_mv)
    stages, overflow = course_stages(counts)
    samples = overflow[0] if overflow else len(counts)
    stages = {name: values[:samples] for name, values in ({"counts": counts} | stages).items()}
    rules = CourseRules(stages["x_mwi_div_pre"])  # the variant on which the course's list of peaks was made
    beats = rules.beats

    starts = [max(beat.sample - _WINDOW, 0) for beat in beats]
    tops = [s + np.abs(stages["x_high"][s : beat.sample + 1]).argmax() for s, beat in zip(starts, beats, strict=True)]
    raw_uv = to_microvolts(signal_mv[:samples])
    result = CourseResult(
        samples=samples,
        beats=np.maximum(np.array(tops, int) - _HIGH_PASS_LAG, 0) / FS_HZ,
        labels=np.full(len(beats), "N"),
        rr_s=np.array([beat.rr_samples / FS_HZ if k else np.nan for k, beat in enumerate(beats)]),
        average_bpm=np.array([60 * FS_HZ / beat.average_rr_samples for beat in beats]),
        alarms=rules.alarms,
        compressions=np.empty(0),
        streams={"raw": raw_uv, "ecg": raw_uv, **stages, "threshold": rules.thresholds},
        config=job.config,
        notices=job.notices,
        source=job.recording.name,
        course_beats=beats,
        warnings=rules.warnings,
    )
    if overflow:
        raise CourseOverflowError(overflow[1], result)
    return result
