"""Runs the firmware's detector on clips, notes what its networks are asked, and says what they should answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from detector_sources import Clip
from networks import Array, Examples

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts

_stage = load("jit", "fixbeat.detectors.adaptive.stage")
_advance, _MASK = _stage.advance, _stage.RING_MASK
_LOOK_SAMPLES, _JUDGE_SAMPLES, _REFRACTORY = _stage.LOOK_SAMPLES, _stage.JUDGE_SAMPLES, _stage._REFRACTORY_SAMPLES


@dataclass
class Case:
    """A clip after the clean-up filters. Times are samples of `ecg`."""

    ecg: Array
    beats: Array
    slack: Array
    margin: float


def cleaned(clip: Clip, rng: np.random.Generator) -> Case:
    chain = load("jit", "fixbeat.chain").Chain(len(clip.signal_mv))
    load("jit", "fixbeat.filters").attach(chain, {"mains_hz": rng.choice([0, 0, 0, 50, 60])})
    np.frombuffer(chain.raw, np.int32)[:] = to_microvolts(clip.signal_mv)
    chain.process(len(clip.signal_mv))
    beats = np.r_[-1e6, clip.beats_s * FS_HZ + chain.delay_samples, 1e9]
    ecg = np.frombuffer(chain.ecg, np.int32).astype(np.int16)
    return Case(ecg, beats, np.r_[0, clip.slack_s * FS_HZ, 0], clip.margin_s * FS_HZ)


@numba.njit
def _watch(detector: Any, ecg: Array, judged: bool, inputs: Array, events: Array) -> int:
    """Run the firmware, and note each candidate's inputs to one network. Returns how many there were.

    An event is the candidate's R peak, its hill, whether the network was asked, and whether it became a beat.
    """
    spare, peaks = np.empty_like(ecg), np.empty_like(ecg)
    done = count = 0
    while done < len(ecg):
        due, since, start = detector.next, detector.patient.rhythm.since_samples, done
        asked = not detector.racing.too_fast
        done = _advance(detector, ecg, spare, spare, spare, peaks, spare, done, len(ecg))
        if not judged and detector.past.hill_uv:
            age = (detector.past.now - detector.candidates[detector.newest].peak_at) & _MASK
            inputs[count] = detector.look.network.inputs
            events[count] = (done - 1 - age, done - 1 - _LOOK_SAMPLES, 1, 0)
            count += 1
        elif judged and due >= 0 and (detector.past.now - detector.candidates[due].peak_at) & _MASK == _JUDGE_SAMPLES:
            asked = asked and since + done - start - _JUDGE_SAMPLES >= _REFRACTORY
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
    near = off <= case.slack[beat]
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


def gather(cases: Iterable[Case], look_table: bytes, judge_table: bytes, judged: bool) -> Examples:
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
