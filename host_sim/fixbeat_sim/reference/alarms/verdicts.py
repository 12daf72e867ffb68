"""The waveform network's inputs and odds, and the verdicts that decide which peaks the beats may trust."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.model import Signal

_layout, _odds, _evidence, _vf, _noise, _asystole = (
    load("cpython", f"fixbeat.alarms.{name}")
    for name in ("waveform", "odds", "evidence", "fibrillation", "noise", "asystole")
)
_doubt = load("cpython", "fixbeat.beats.doubt")
_STEP = _layout.STEP_SAMPLES


def steps_of(features: Signal) -> Signal:
    """A row for each step that the stream `features` reports, the first of which is empty."""
    return np.pad(features, (0, -len(features) % _STEP)).reshape(-1, _STEP)[:, : _layout.FEATURES]


def inputs_of(steps: Signal) -> tuple[Signal, Signal]:
    """Which steps had signal, and the network's inputs at each of those."""
    fresh = steps[:, _layout.LOST] <= _odds.MOST_LOST_SAMPLES
    rows = steps[fresh, _layout.SLOPE :]
    if len(rows):
        rows = np.pad(rows, ((_odds.WINDOW_STEPS - 1, 0), (0, 0)), "edge")
        rows = sliding_window_view(rows, _odds.WINDOW_STEPS, axis=0).sum(axis=2)
    return fresh, rows


def odds(features: Signal) -> Signal:
    """The stream `verdict_odds`. A step without signal repeats the last."""
    fresh, inputs = inputs_of(steps_of(features))
    table = load("cpython", "fixbeat.alarms.waveform_weights").TABLE
    stream = np.zeros((len(fresh), _STEP), features.dtype)
    stream[:, _layout.FEATURES :][:, :3] = np.pad(network.scores(table, inputs), ((1, 0), (0, 0)))[np.cumsum(fresh)]
    return stream.ravel()[: len(features)]


def trust(streams: dict[str, Signal]) -> dict[str, Signal]:
    """The streams `heart_peaks` and `doubt`."""
    features, contact = streams["features"], streams["contact"]
    steps = steps_of(features)
    fresh, inputs = inputs_of(steps)
    compressing = np.zeros(len(steps), bool)
    compressing[fresh] = inputs[:, _layout.ARTIFACT - _layout.SLOPE] > 0
    scores = steps_of(streams["verdict_odds"][_layout.FEATURES :])[:, :3]
    verdicts = _verdicts(steps, scores, fresh, compressing)

    def held(by_step: Signal, before: bool = False) -> Signal:
        return np.concatenate([np.full(_layout.FEATURES, before), np.repeat(by_step, _STEP)])[: len(features)]

    fibrillating, noisy, beatless = map(held, verdicts.T)
    unsure = (contact != 0) | (streams.get("too_fast", 0) != 0)
    doubt = np.select([fibrillating, noisy | beatless], [_doubt.DOUBT_VF, _doubt.DOUBT_NOISE], 0)
    doubt |= np.select([contact & _doubt.DOUBT_GAP != 0, unsure], [_doubt.DOUBT_GAP, _doubt.DOUBT_NOISE], 0)
    no_heart = beatless | held(np.cumsum(fresh) == 0, before=True)
    compression = no_heart & (held(compressing) | (streams.get("artifact", 0) != 0))
    return {"heart_peaks": np.where(compression, 0, streams["peaks"]), "doubt": doubt}


@dataclass
class _Sum:
    threshold: int
    ceiling: int
    total: int = 0
    holds: bool = False

    def add(self, score: int) -> None:
        self.total += min(max(score, _evidence.SURELY_NOT_Q8), _evidence.SURELY_Q8)
        self.holds = self.total > 0 if self.holds else self.total >= self.threshold
        self.total = min(max(self.total, 0), self.ceiling)


def _verdicts(steps: Signal, scores: Signal, fresh: Signal, compressing: Signal) -> Signal:
    """A row for each step: do fibrillation, noise and the lack of heartbeats hold?"""
    sums = vf, noise, beatless = (
        _Sum(_vf.THRESHOLD_Q8, _vf.CEILING_Q8),
        _Sum(_noise.THRESHOLD_Q8, _noise.CEILING_Q8),
        _Sum(1, _asystole.CEILING_Q8),
    )
    in_pause = hum_before = hum_with_beats = 0
    beating_hums: list[int] = []
    found = np.zeros((len(steps), 3), bool)
    for k, (vf_odds, noise_odds, beatless_odds) in enumerate(scores.tolist()):
        added = [_evidence.FADING_Q8] * 3
        if fresh[k]:
            own_hum, slope = steps[k, [_layout.HUM, _layout.SLOPE]].tolist()
            hum, hum_before = min(own_hum, hum_before or own_hum), own_hum
            beating_hums = [*beating_hums, hum] if beatless_odds < 0 else []
            if len(beating_hums) == _noise.SURE_STEPS:
                hum_with_beats, beating_hums = min(beating_hums), []
            ratio = _noise.HUM_RATIO_TO_STAY if noise.total else _noise.HUM_RATIO
            humming = hum >= max(slope + ratio, hum_with_beats + _noise.HUM_GROWTH)

            added = [
                vf_odds + (_vf.TO_STAY_Q8 if vf.holds else _vf.TO_START_Q8),
                noise_odds + (not noise.holds) * _noise.TO_START_Q8,
                beatless_odds + (not beatless.holds) * _asystole.TO_START_Q8,
            ]
            if compressing[k]:
                added[0] += _vf.UNDER_CPR_Q8 + min(in_pause, 0) // 2
                added[1] = _evidence.SURELY_NOT_Q8
                plain_beats = beatless_odds < _asystole.UNLIKELY_Q8
            else:
                in_pause = (in_pause + min(max(vf_odds, -_vf.CLEAR_VIEW_Q8), _vf.CLEAR_VIEW_Q8)) // 2
                added[0] = max(added[0], _vf.UNDER_NOISE_Q8) if vf.holds and noise_odds > 0 else added[0]
                added[1] = _evidence.SURELY_Q8 if humming and beatless_odds >= 0 else added[1]
                plain_beats = noise_odds <= 0 and slope >= _asystole.NOT_FLAT
            added[2] = _evidence.SURELY_NOT_Q8 if plain_beats else added[2]
        for total, score in zip(sums, added, strict=True):
            total.add(score)
        found[k] = [total.holds for total in sums]
    return found
