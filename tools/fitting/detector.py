"""Fits the weights of the `adaptive` detector, by running the firmware itself under an evolution strategy.

    python fitting/detector.py DATA

It sees the odd-numbered records of mitdb and cpsc2021 (both leads, some with nstdb's noise added) and synthetic edge
cases, and prints WEIGHTS_Q8 with the errors on those and on the even-numbered records.
"""

import re
import sys
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cma
import numpy as np

from fixbeat_sim import read
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, Floats, Ints, to_microvolts
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.ecg import NORMAL, P_WAVE, QRS, VENTRICULAR, draw_beats, sinus
from fixbeat_tools.scoring.matching import TOLERANCE_S
from fixbeat_tools.scoring.records import annotated_records, read_annotations

# Chosen by reasoning. The fit is pulled toward them, so that it does not chase single records.
START_Q8 = np.array([
    (100, 50), (-256, -256), (50, -200), (-160, -160), (-30, -30), (0, -200), (50, 50),
    (370, 470), (180, 230), (-300, -600), (0, 450), (-220, -220), (-280, -280),
]).ravel()  # fmt: skip
SPREAD_Q8 = 0.3 * np.abs(START_Q8) + 25
GENERATIONS = 45
EXCERPT_SAMPLES = 75_000


@dataclass
class Case:
    ecg: "array[int]"
    beats_s: Floats
    importance: float


def case(signal_mv: Floats, beats_s: Floats, importance: float) -> Case:
    raw = to_microvolts(np.pad(signal_mv, (0, 110), mode="edge"))
    ecg = streams_of("jit", {}, raw)["ecg"]
    return Case(array("i", ecg.tobytes()), beats_s[beats_s < len(signal_mv) / FS_HZ], importance)


def lead(record: Path, channel: int) -> Floats:
    recording = read(record, channel=channel)
    return resample(recording.signal_mv, recording.fs)


def recorded_cases(data: Path, parity: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    noises = [lead(data / "nstdb" / name, channel) for name in ("em", "ma") for channel in (0, 1)]
    for record in annotated_records(data / "mitdb") + annotated_records(data / "cpsc2021"):
        annotations = read_annotations(record)
        if int(re.findall(r"\d+", record.name)[0]) % 2 != parity or "[" in annotations.symbols:
            continue
        beats_s = annotations.beats()[0]
        first = lead(record, 0)
        yield case(first, beats_s, 1)
        yield case(lead(record, 1)[: 2 * EXCERPT_SAMPLES], beats_s, 0.5)
        if record.parent.name == "mitdb":
            noise = np.roll(noises[rng.choice([0, 0, 1, 1, 2, 3])], rng.integers(400_000))[:EXCERPT_SAMPLES]
            seconds = [signal[:EXCERPT_SAMPLES].reshape(-1, FS_HZ) for signal in (first, noise)]
            gain = np.median(np.ptp(seconds[0], axis=1)) / seconds[1].std(axis=1).mean() * rng.choice([0.2, 0.5, 1])
            bursts = np.arange(EXCERPT_SAMPLES) // 15_000 % 3 > 0
            yield case(first[:EXCERPT_SAMPLES] + gain * bursts * (noise - noise.mean()), beats_s, 0.4)
            for beat in rng.integers(10, len(beats_s) - 40, 6):  # cold starts, anywhere between two beats
                start = round(rng.uniform(beats_s[beat - 1] + 0.05, beats_s[beat] - 0.08) * FS_HZ)
                end = round((beats_s[beat + 10] + 0.2) * FS_HZ)
                yield case(first[start:end], beats_s[beat:] - start / FS_HZ, 1)
                yield case(np.r_[np.full(500, first[start]), first[start:end]], beats_s[beat:] - start / FS_HZ + 2, 0.5)


def synthetic_cases() -> Iterator[Case]:
    for rate_bpm in (30, 45, 70, 110, 160, 220, 300):
        for gain in (0.2, 1, 5):
            signal, beats_s = sinus(30, rate_bpm)
            yield case(gain * signal, beats_s, 2)
            yield case(signal * np.where(np.arange(len(signal)) < 2500, 1, gain), beats_s, 1)
        if rate_bpm <= 110:
            for width_s in (0.03, 0.04, 0.05):
                yield case(
                    draw_beats(beats_s, 30, (P_WAVE, *QRS, (0.3 * (60 / rate_bpm) ** 0.5, width_s, 2))), beats_s, 2
                )
    slow_s, fast_s = np.arange(0.5, 15, 0.8), np.arange(15.4, 29.5, 0.33)
    for waves in (NORMAL[1:], VENTRICULAR):
        yield case(draw_beats(slow_s, 30) + draw_beats(fast_s, 30, waves), np.r_[slow_s, fast_s], 2)
    yield case(draw_beats(slow_s, 30) + draw_beats(np.arange(15.7, 30, 0.8), 30, [P_WAVE]), slow_s, 2)


class Judge:
    """Counts the detector's false and missed beats on each case."""

    def __init__(self, cases: list[Case]) -> None:
        self.cases = cases
        self.module = load("jit", "fixbeat.detectors.adaptive")

    def errors(self, weights_q8: Floats) -> Ints:
        return np.array([self._errors(one, np.rint(weights_q8).astype(int).tolist()) for one in self.cases])

    def _errors(self, one: Case, weights_q8: list[int]) -> int:
        stage = self.module.Adaptive(one.ecg, weights_q8)
        stage.process(len(one.ecg))
        marks = np.frombuffer(stage.streams["peaks"], np.int32)
        decided = np.flatnonzero(marks != 0)
        found_s = np.r_[-1, (decided - marks[decided]) / FS_HZ, np.inf]
        after = np.searchsorted(found_s, one.beats_s)
        hits = (np.minimum(found_s[after] - one.beats_s, one.beats_s - found_s[after - 1]) <= TOLERANCE_S).sum()
        return int(len(one.beats_s) - hits + max(len(decided) - hits, 0))

    def loss(self, weights_q8: Floats) -> float:
        # The power below 1 keeps a few hopeless cases from ruling the rest.
        return float(((self.errors(weights_q8) + 20) ** 0.75 - 20**0.75) @ [one.importance for one in self.cases])


def main(data: Path) -> None:
    fitted = Judge([*recorded_cases(data, 1), *synthetic_cases()])
    search = cma.CMAEvolutionStrategy(np.zeros(len(START_Q8)), 0.6, {"seed": 1, "popsize": 14, "verbose": -9})
    for _ in range(GENERATIONS):
        steps = search.ask()
        search.tell(steps, [fitted.loss(START_Q8 + step * SPREAD_Q8) + 0.4 * step @ step for step in steps])
    weights_q8 = START_Q8 + search.mean * SPREAD_Q8
    print("WEIGHTS_Q8 =", np.rint(weights_q8).astype(int).reshape(-1, 2).tolist())
    for name, judge in (("fitted on", fitted), ("held out", Judge(list(recorded_cases(data, 0))))):
        print(f"{name}: {judge.errors(START_Q8).sum()} errors at the start, {judge.errors(weights_q8).sum()} after")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
