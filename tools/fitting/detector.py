"""The two networks of the default detector.

The examples are the firmware's own inputs, noted while it runs. The judge's inputs depend on its earlier verdicts, so
it is fitted in rounds, each on what the last round's detector met. That teaches it to recover from its own mistakes.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
from detector_clips import Clips, generator_clips
from networks import Array, Examples, module_text, new_network, table_of, train

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.synthetic.patient import Ecg

MODULE = "detectors.adaptive.weights"
FOLDERS = ("cpsc2019", "ludb", "mitdb", "nstdb", "qtwaves", "svdb")
REPORTS = ("detector",)

_LOOK_SIZES = (44, 40, 12, 1)  # inputs, first units, second units, scores
_JUDGE_SIZES = (60, 32, 12, 1)
_LOOK_STEPS = 36_000
_JUDGE_STEPS = (1500, 4000, 24_000)  # in each round
_DECAY = 0.01
_NARROW_S, _WIDE_S = 0.075, 0.15  # how far from its annotation a beat may be marked

_stage = load("jit", "fixbeat.detectors.adaptive.stage")
_advance, _MASK = _stage.advance, _stage.RING_MASK
_LOOK_SAMPLES, _JUDGE_SAMPLES = _stage.LOOK_SAMPLES, _stage.JUDGE_SAMPLES


@dataclass
class Case:
    """A clip after the clean-up filters. Times are samples of `ecg`."""

    ecg: Array
    beats: Array
    slack: Array
    margin: float


def collect(data: Path) -> list[Case]:
    return [_cleaned(ecg, margin_s, (0, 0, 0, 50, 60)[k % 5]) for k, (ecg, margin_s) in enumerate(Clips(data))]


def fit(cases: list[Case], without_fold: None) -> str:
    look = new_network(_LOOK_SIZES)
    train(look, _gather(cases, table_of(look), _trusting_judge(), judged=False), _LOOK_STEPS, _DECAY)
    return module_text(LOOK_TABLE=table_of(look), JUDGE_TABLE=_fit_judge(cases, table_of(look)))


def _fit_judge(cases: list[Case], look_table: bytes) -> bytes:
    judge, table = new_network(_JUDGE_SIZES), _trusting_judge()
    plain = [_cleaned(ecg, 0, 0) for ecg in generator_clips()]  # or it takes them for P waves and spikes
    met: list[Examples] = []
    for turn, steps in enumerate(_JUDGE_STEPS):
        last = turn == len(_JUDGE_STEPS) - 1
        met = [*met[-1:], _gather(cases + plain if last else cases[turn::3], look_table, table, judged=True)]
        both = Examples(np.concatenate([one.inputs for one in met]), np.concatenate([one.targets for one in met]))
        train(judge, both, steps, _DECAY)
        table = table_of(judge)
    return table


def _trusting_judge() -> bytes:
    """The judge to start from, which repeats the first look's score."""
    network: Any = new_network(_JUDGE_SIZES).requires_grad_(False)
    for values in network.parameters():
        values.zero_()
    score_input = load("jit", "fixbeat.detectors.adaptive.judge")._SCORE
    network[0].weight[0, score_input] = network[1].weight[0, 0] = network[2].weight[0, 0] = 1.5
    return table_of(network)


def _cleaned(clip: Ecg, margin_s: float, mains_hz: int) -> Case:
    chain = load("jit", "fixbeat.chain").Chain(len(clip.signal_mv))
    load("jit", "fixbeat.filters").attach(chain, {"mains_hz": mains_hz})
    np.asarray(chain.raw)[:] = to_microvolts(clip.signal_mv)
    chain.process(len(clip.signal_mv))
    beats = np.r_[-1e6, clip.beats_s * FS_HZ + chain.delay_samples, 1e9]
    slack_s = np.where(np.isin(clip.letters, list("VBQ")), _WIDE_S, _NARROW_S)
    return Case(np.asarray(chain.ecg).astype(np.int16), beats, np.r_[0, slack_s * FS_HZ, 0], margin_s * FS_HZ)


@numba.njit
def _watch(detector: Any, ecg: Array, judged: bool, inputs: Array, events: Array) -> int:
    """Run the firmware, and note each candidate's inputs to one network. Returns how many there were.

    An event is the candidate's R peak, its hill, whether the network was asked, and whether it became a beat.
    """
    spare, peaks = np.empty_like(ecg), np.empty_like(ecg)
    done = count = 0
    while done < len(ecg):
        due = detector.next
        detector.judge.network.inputs[0] = -1  # no trait is negative, so this stays only if a rule decides
        done = _advance(detector, ecg, spare, spare, spare, peaks, spare, done, len(ecg))
        if not judged and detector.past.hill_uv:
            age = (detector.past.now - detector.candidates[detector.newest].peak_at) & _MASK
            inputs[count] = detector.look.network.inputs
            events[count] = (done - 1 - age, done - 1 - _LOOK_SAMPLES, 1, 0)
            count += 1
        elif judged and due >= 0 and (detector.past.now - detector.candidates[due].peak_at) & _MASK == _JUDGE_SAMPLES:
            asked = detector.judge.network.inputs[0] >= 0
            inputs[count] = detector.judge.network.inputs
            events[count] = (done - 1 - _JUDGE_SAMPLES, done - 1 - _JUDGE_SAMPLES, int(asked), int(peaks[done - 1] > 0))
            count += 1
    return count


def _label(case: Case, events: Array, judged: bool) -> tuple[Array, Array]:
    """Which candidates are beats, and which are fit to learn from.

    The candidate nearest to an annotation is the beat. For the judge it is the nearest that is still to come, and none
    once a beat has been found there. Others on the same wave are neither right nor wrong.
    """
    peaks, hills, asked, accepted = events.T
    beat = np.searchsorted((case.beats[:-1] + case.beats[1:]) / 2, peaks)
    off = np.abs(peaks - case.beats[beat])
    near = (off <= case.slack[beat]) & (not judged or case.beats[beat] > 2)  # one before the start is not reported
    distance = off + np.abs(hills - case.beats[beat]) / 2
    beaten, claimed = np.zeros((2, len(peaks)), bool)
    for step in range(1, 6):
        rivals = (beat[step:] == beat[:-step]) & near[step:] & near[:-step]
        beaten[:-step] |= rivals & (distance[step:] < distance[:-step])
        if judged:
            claimed[step:] |= rivals & (accepted[:-step] > 0)
        else:
            beaten[step:] |= rivals & (distance[step:] >= distance[:-step])
    annotated = (peaks >= case.margin) & (peaks < len(case.ecg) - case.margin)
    return near & ~beaten & ~claimed, (asked > 0) & annotated & ~(beaten & ~claimed & (off <= 8))


def _gather(cases: Iterable[Case], look_table: bytes, judge_table: bytes, judged: bool) -> Examples:
    """The examples for the judge, or else for the first look."""
    fresh = _stage.Detector(look_table, judge_table)
    inputs = np.empty((4000, (judge_table if judged else look_table)[0]), np.int16)
    events = np.empty((len(inputs), 4), np.int64)
    all_inputs, all_labels = [], []
    for case in cases:
        detector = np.frombuffer(bytearray(fresh.tobytes()), fresh.dtype)[0]
        count = _watch(detector, case.ecg.astype(np.int32), judged, inputs, events)
        labels, usable = _label(case, events[:count], judged)
        all_inputs.append(inputs[:count][usable])
        all_labels.append(labels[usable])
    return Examples(np.concatenate(all_inputs), np.concatenate(all_labels)[:, None].astype(np.float32))
