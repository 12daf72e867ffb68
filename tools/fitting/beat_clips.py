"""Recordings for the two beat models, and the firmware's view of each of their beats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from perceptron import Array
from scipy.signal import resample_poly

from fixbeat_sim.engines.choice import open_engine
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts

FIRMWARE = Path(__file__).parents[2] / "firmware" / "fixbeat"
FOLDS = 5

labelling = load("jit", "fixbeat.beats.kind")
_NOISE = load("jit", "fixbeat.alarms.kinds").DOUBT_NOISE
_TAIL_SAMPLES = 150  # lets the last beat out


@dataclass
class Seen:
    """A row for each beat that the firmware reports, but for those in noise, on which neither network has a say."""

    times_s: Array  # of the R peak
    decided_s: Array
    rr: Array
    ordinary: Array  # 1 unless ventricular or strange
    features: Array  # the inputs of the network that labels


def read_leads(record: Path) -> Array:
    """Every lead of a WFDB record at 250 Hz, in mV, a row each."""
    found = wfdb.rdrecord(str(record))
    return resample_poly(np.nan_to_num(found.p_signal.T), FS_HZ, round(found.fs), axis=1, padtype="edge")


def patient(record: Path) -> str:
    """Records of one patient are never on both sides of a fit."""
    name = "201" if record.name == "202" else record.name.removeprefix("data_").partition("_")[0]
    return f"{record.parent.name}/{name}"


def deal(patients: Sequence[str]) -> Array:
    """A fold for each entry: the distinct patients in order of name, dealt round."""
    return np.unique(patients, return_inverse=True)[1] % FOLDS


def speed_up(signal_mv: Array, speed: float) -> Array:
    """The same heart, faster and narrower (or slower and wider). `speed` is a multiple of 0.05."""
    return resample_poly(signal_mv, 20, round(20 * speed), padtype="edge")


@cache
def _noises(data: Path) -> list[Array]:
    return [lead / lead.std() for name in ("em", "ma") for lead in read_leads(data / "nstdb" / name)]


def add_noise(signal_mv: Array, data: Path, rng: np.random.Generator) -> Array:
    """Add real electrode motion and muscle noise, whose strength comes and goes."""
    noise = np.zeros(len(signal_mv))
    knots = np.arange(0, len(noise) + 1, 10 * FS_HZ)
    for index in rng.choice(len(_noises(data)), 2, replace=False):
        source = _noises(data)[index]
        strength = np.interp(np.arange(len(noise)), knots, rng.exponential(0.25, len(knots)))
        noise += strength * np.resize(np.roll(source, rng.integers(len(source))), len(noise))
    return signal_mv + noise * np.median(np.abs(np.diff(signal_mv[::25]))) * 2 + noise * signal_mv.std() / 2


def see(signal_mv: Array, forget_every: int = 0) -> Seen:
    """Run the firmware. With `forget_every`, it loses what it has learned after that many beats, as at a start."""
    raw_uv = to_microvolts(np.pad(signal_mv, (0, _TAIL_SAMPLES), "edge"))
    with open_engine("jit", {}) as engine:
        streams = engine.process(raw_uv, np.zeros_like(raw_uv), ["ecg", "heart_peaks", "doubt", "beats"])
        lag = engine.lags["beats"]
    rows = np.array(list(_beat_by_beat(streams, forget_every)), np.int32).reshape(-1, 4 + labelling.FEATURES)
    return Seen((rows[:, 0] - lag) / FS_HZ, rows[:, 1] / FS_HZ, rows[:, 2], rows[:, 3], rows[:, 4:])


def _beat_by_beat(streams: dict[str, Array], forget_every: int) -> Iterator[list[int]]:
    """Features last only until the next beat, so the stage runs again, in blocks that end where it reported."""
    module = load("jit", "fixbeat.beats.heartbeats")
    ends = np.flatnonzero(streams["beats"]) + 1
    longest = int(np.diff(ends, prepend=0).max(initial=1))
    limits = load("jit", "fixbeat.alarms.limits").DEFAULTS
    buffers = {name: module.ints(longest) for name in ("ecg", "heart_peaks", "doubt")}
    stage = module.Heartbeats(*buffers.values(), limits)
    beats, labels, rr = (stage.streams[name] for name in ("beats", "labels", "rr"))
    _, _, features, memory, bank, _ = stage.shapes
    inputs = {name: np.frombuffer(buffer, np.int32) for name, buffer in buffers.items()}
    start = 0
    for number, end in enumerate(ends.tolist()):
        if forget_every and number % forget_every == 0:
            labelling.forget(memory, bank)
        last = end - start - 1
        for name, buffer in inputs.items():
            buffer[: last + 1] = streams[name][start:end]
        stage.process(last + 1)
        if beats[last] and not buffers["doubt"][last] & _NOISE:
            ordinary = not (labels[last] or labelling.is_strange(features))
            yield [end - beats[last], end - 1, rr[last], ordinary, *features]
        start = end
