"""The inputs of the network that tells the kinds, its answers, and the kind that follows from them."""

from collections.abc import Iterator

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.arithmetic import log2, towards
from fixbeat_sim.reference.beats import shape
from fixbeat_sim.reference.beats.reports import Reports
from fixbeat_sim.reference.beats.shape import apart, best_slide, qrs_distance, squared
from fixbeat_sim.reference.beats.templates import Bank
from fixbeat_sim.reference.beats.timing import Timing, timings
from fixbeat_sim.reference.model import Signal

NORMAL, VENTRICULAR, SUPRAVENTRICULAR = range(3)
_OLDEST_SAMPLES = 1024 - shape.BEFORE_SAMPLES  # an older beat has left the firmware's history, and gets no answers
_CUT_SAMPLES = 40
_ANSWERS = ("height", "kinds", "odds", "strange", "p_likeness", "p_size")


def judge(ecg_uv: Signal, reports: Reports) -> dict[str, Signal]:
    """For each stream that this network bears on, its value at each beat."""
    table = load("cpython", "fixbeat.beats.kind_weights").TABLE
    answers = np.zeros((len(reports.times), len(_ANSWERS)), np.int64)
    padded = np.pad(ecg_uv, (1024, 0))

    def around(peak: int) -> Signal:
        return padded[1024 + peak - shape.BEFORE_SAMPLES : 1024 + peak + shape.AFTER_SAMPLES + 1]

    cut = (reports.peaks >= -1) & (reports.peaks < _CUT_SAMPLES - 1)  # by the start; such a beat has only a height
    for row in np.flatnonzero(cut):
        answers[row, 0] = shape.magnify(around(reports.peaks[row]))[1]
    for electrodes in np.unique(reports.electrodes):
        chosen = ~cut & (reports.electrodes == electrodes) & (reports.times - reports.peaks < _OLDEST_SAMPLES)
        heart = _Heart(table)
        trusted = reports.trusted[chosen]
        beats = zip(reports.peaks[chosen], timings(reports.intervals[chosen], trusted), trusted, strict=True)
        for row, (peak, timing, is_trusted) in zip(np.flatnonzero(chosen), beats, strict=True):
            answers[row] = heart.judge(around(peak), timing, is_trusted)
    found = dict(zip(_ANSWERS, answers.T, strict=True))
    found["kinds"] = np.where(reports.noisy, NORMAL, found["kinds"])
    return found | {"labels": (found["kinds"] == VENTRICULAR).astype(np.int64)}


class _Heart:
    """What is learned between two changes of electrodes."""

    def __init__(self, table: bytes) -> None:
        self._table = table
        self._seen = self._usual_beats = self._previous_apart = 0
        self._usual = np.array([1000, 1000, 150])  # of normal beats: QRS apart, P apart, P likeness

    def judge(self, samples_uv: Signal, timing: Timing, trusted: bool) -> tuple[int, ...]:
        window, height_uv = shape.magnify(samples_uv)
        centre = shape.find_centre(window)
        beat, noise = shape.measure(window, centre, height_uv)
        if not self._seen:
            self._bank, self._previous = Bank(beat, timing), beat
        bank, normal = self._bank, self._bank.normal.shape
        slide = best_slide(beat, normal)
        if slide and qrs_distance(beat, normal, slide) < 26000:
            beat, noise = shape.measure(window, centre + 2 * slide, height_uv)

        qrs_apart, p_apart = apart(qrs_distance(beat, normal)), apart(8 * squared((beat - normal)[shape.P_WAVE]))
        p_likeness, p_size = shape.p_waves(beat, normal)
        inputs = [*_timing_inputs(timing, bank.normal.interval), *_shape_inputs(beat, normal)]
        inputs += [qrs_apart, self._previous_apart, *_parts_apart(beat, normal), p_apart, p_likeness, *self._usual]
        from_common = apart(bank.file(beat, timing)) if self._seen else 0
        self._seen += 1
        inputs += [apart(qrs_distance(beat, self._previous, best_slide(beat, self._previous))), from_common]
        inputs += [bank.share(), bank.latest.over_average, bank.latest.pause, noise, log2(min(self._seen, 32))]
        kind, odds_q8 = self._decide(np.array(inputs))
        strange = from_common > min(max(self._usual[0] + 600, 1300), 2100)

        self._previous, self._previous_apart = beat, qrs_apart
        if trusted:
            if bank.latest is bank.normal and self._seen > 1 and not timing.early_beats:
                self._usual_beats = min(self._usual_beats + 1, 16)
                self._usual = towards(self._usual, np.array([qrs_apart, p_apart, p_likeness]), self._usual_beats + 1)
            bank.vote()
        return height_uv, kind, odds_q8, strange, p_likeness, p_size

    def _decide(self, inputs: Signal) -> tuple[int, int]:
        own_q8, early_q8 = network.scores(self._table, inputs).tolist()
        template = self._bank.latest
        template.odds_q8 = towards(template.odds_q8, min(max(own_q8, -1280), 1280), template.members)
        odds_q8 = towards(own_q8, template.odds_q8, 2)
        if odds_q8 > max(0, early_q8):
            return VENTRICULAR, odds_q8
        return SUPRAVENTRICULAR if early_q8 > -180 else NORMAL, odds_q8


def _timing_inputs(timing: Timing, normal_interval: int) -> Iterator[int]:
    yield from (timing.interval - other for other in (0, timing.previous, timing.second, timing.average))
    yield from (timing.interval - normal_interval, timing.over_sinus, timing.previous_over_sinus)
    yield from (log2(min(timing.early_beats, 32) + 1), log2(timing.jitter_q4 + 32), timing.disorder)


def _shape_inputs(beat: Signal, normal: Signal) -> Iterator[int]:
    change = beat - normal
    yield from beat[[shape.WIDTH, shape.SPREAD, shape.DISCORD]]
    yield from change[[shape.WIDTH, shape.SPREAD, shape.SHARPNESS, shape.SIZE]]
    yield abs(change[shape.SIZE])


def _parts_apart(beat: Signal, normal: Signal) -> list[int]:
    onset, ending, t_wave = (
        apart(squared((beat - normal)[part])) for part in (shape.ONSET, shape.ENDING, shape.T_WAVE)
    )
    return [onset, ending, shape.slopes_apart(beat, normal), t_wave]
