"""The model of the finder of compressions in the ECG, in the firmware's integers."""

from itertools import accumulate

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.arithmetic import log2_q8
from fixbeat_sim.reference.model import Signal, delayed

_FINDER = load("cpython", "fixbeat.cpr.finder")
_TURNS = np.array(load("cpython", "fixbeat.cpr.tempo").Tempo().turns, np.int64)
_SINE_Q10 = np.rint(1024 * np.sin(2 * np.pi * np.arange(64) / 64)).astype(np.int64)
_COSINE_Q10 = np.roll(_SINE_Q10, -16)
_CYCLE = 1 << 16
_RATES, _USUAL_RATE = 16, 9


def find(ecg: Signal) -> list[tuple[int, int]]:
    """For each instant: the sample at which it becomes known, and the instant."""
    ecg = np.rint(ecg).astype(np.int64)
    samples = len(ecg)
    ecg = np.pad(ecg, (0, 64 - samples % 64))  # whole judgements; what the padding brings is cut off below
    activity = _in_eights(np.abs(ecg - 2 * delayed(ecg, 3) + delayed(ecg, 6))).sum(axis=1) >> 3
    frames = _in_eights(ecg).sum(axis=1) >> 3
    wave = frames - (_average(frames << 4, 8) >> 4)
    level = (_average(np.abs(wave) << 8, 128, from_the_start=True) >> 8) + 4
    value_q8 = np.clip((wave << 8) // level, -768, 768)

    turns, spectrum = _rates(value_q8)
    frame_turns = np.repeat(turns[:-1], 8)
    places, advances = _lock(value_q8, frame_turns)
    log_level = log2_q8(level[7::8])[:, None]
    logs = log2_q8(_measures(wave, activity, places) + 1) - log_level
    traits = np.column_stack(
        [
            *(_average(column, span) for span in (2, 8) for column in logs.T),
            log2_q8(np.column_stack([spectrum, turns[1:], np.abs(np.diff(turns)) + 8])),
            np.minimum(log_level, 256 * 6),
        ]
    )
    pressing = np.repeat([False, *_judgements(traits)[:-1]], 8)
    return [event for event in _cycles(advances, frame_turns, pressing) if event[0] < samples]


def _rates(value_q8: Signal) -> tuple[Signal, Signal]:
    """The turn at the start and after each judgement, and the strengths of the four tones that the network sees."""
    places = (np.outer(np.arange(len(value_q8)), _TURNS) >> 10) % 64
    products = value_q8[:, None] * np.stack([_COSINE_Q10[places], _SINE_Q10[places]])
    trust = 121 - (np.arange(_RATES) - _USUAL_RATE) ** 2
    habits_q6 = np.zeros(_RATES, np.int64)
    sums, strengths = np.zeros((2, len(_TURNS)), np.int64), np.zeros(len(_TURNS), np.int64)
    turns, spectrum = [_TURNS[_USUAL_RATE]], []
    for added in products.reshape(2, -1, 8, len(_TURNS)).sum(axis=2).swapaxes(0, 1):
        sums += added
        smaller, larger = np.sort(np.abs(sums), axis=0)
        sums -= 3 * sums >> 4
        strengths += (((larger + (3 * smaller >> 3)) >> 12) - strengths) >> 1
        first, second = strengths[:_RATES], strengths[12:]
        merits = (first + np.minimum(first, second // 2)) * trust >> 7
        habits_q6 += merits - (habits_q6 >> 6)
        merits += 3 * habits_q6 >> 6
        best = 1 + merits[1:-1].argmax()
        left, right = np.maximum(merits[best] - merits[[best - 1, best + 1]], 0)
        turns.append(_TURNS[best] + (_TURNS[best + 1] - _TURNS[best]) * (left - right) // (2 * (left + right) + 1))
        spectrum.append(strengths[best + np.array([0, 12, 7, -5 if best >= 5 else 4])])
    return np.array(turns), np.array(spectrum)


def _lock(value_q8: Signal, turns: Signal) -> tuple[Signal, Signal]:
    """For each frame: the oscillator's place in the sine table, and how far its phase advances."""
    cosine, sine = _COSINE_Q10.tolist(), _SINE_Q10.tolist()
    phase = a1 = a2 = b2 = 0
    places, advances = [], []
    for value, turn in zip(value_q8.tolist(), turns.tolist(), strict=True):
        once, twice = ((phase + turn) >> 10) % 64, ((phase + turn) >> 9) % 64
        error = value - ((a1 * cosine[once] + a2 * cosine[twice] + b2 * sine[twice]) >> 14)
        rise = (-a1 * sine[once] - a2 * sine[twice] + b2 * cosine[twice]) >> 14
        places.append(once)
        advances.append(turn + min(max(error * rise >> 7, -(turn // 2)), turn // 2))
        phase += advances[-1]
        a1 += error * cosine[once] >> 11
        a2 += error * cosine[twice] >> 11
        b2 += error * sine[twice] >> 11
    return np.array(places), np.array(advances)


def _measures(wave: Signal, activity: Signal, places: Signal) -> Signal:
    """A row a judgement."""
    slope = np.diff(wave, prepend=0)
    sizes = [
        _in_eights(np.abs(part)).sum(axis=1) for part in (wave, _average(wave, 4), np.diff(slope, prepend=0), activity)
    ]
    calmest = _in_eights(1 + np.abs(slope) + delayed(np.abs(slope), 1)).min(axis=1)
    a, b = (np.abs(_average(activity * tone[places] >> 6, 64)) for tone in (_COSINE_Q10, _SINE_Q10))
    return np.column_stack([*sizes, calmest, _in_eights(delayed((a + b) >> 4, 1)).sum(axis=1)])


def _judgements(traits: Signal) -> list[bool]:
    memory = np.zeros(_FINDER.MEMORIES, np.int64)
    pressing = [False]
    for row in traits:
        scores = network.scores(_FINDER.TABLE, np.concatenate([row, memory])[None])[0]
        memory += (scores[1:] - memory) >> (1 + np.arange(len(memory)))
        pressing.append(scores[0] > (_FINDER.STOP_ODDS_Q8 if pressing[-1] else _FINDER.START_ODDS_Q8))
    return pressing[1:]


def _cycles(advances: Signal, turns: Signal, pressing: Signal) -> list[tuple[int, int]]:
    """At the start of each frame, the oldest cycle that has ended is reported, given up, or kept waiting."""
    phases = delayed(np.cumsum(advances), 1)
    events = []
    cycle = 1
    for frame, (phase, turn) in enumerate(zip(phases.tolist(), turns.tolist(), strict=True)):
        age = 8 * (phase - cycle * _CYCLE) // turn + 4
        if age > _FINDER.ARREARS_SAMPLES:
            cycle += 1
        elif phase >= cycle * _CYCLE and pressing[frame]:
            events.append((8 * frame, 8 * frame - age))
            cycle += 1
    return events


def _average(values: Signal, span: int, from_the_start: bool = False) -> Signal:
    """Each value moves it 1/span of the way. `from_the_start` makes it the plain mean until there are that many."""

    def move(average: int, numbered: tuple[int, int]) -> int:
        count, value = numbered
        return average + (value - average) // (min(count, span) if from_the_start else span)

    return np.array(list(accumulate(enumerate(values.tolist(), 1), move, initial=0))[1:])


def _in_eights(values: Signal) -> Signal:
    return values.reshape(-1, 8)
