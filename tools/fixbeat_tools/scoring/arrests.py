"""Four real resuscitations: when the chest was compressed, and what the heart did meanwhile.

The rhythms are model-labelled, from plots. The rhythm in a pause is taken to hold under the compressions on both sides
of it, unless a shock or a visible change lies between. What is in doubt has no label.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fixbeat_sim import readers
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.options.compressions import read_instants
from fixbeat_sim.reference.cpr import instants
from fixbeat_tools.scoring import mixtures

Span = tuple[float, float]  # start and end in seconds

PATIENTS = ("zoll", "cprdat", "slow_rhythm", "lifepak")  # the last may be an animal
NOT_VF = ("asystole", "organised")

_RHYTHMS: dict[str, dict[str, list[Span]]] = {
    "zoll": {"asystole": [(0, 440)], "organised": [(460, 765), (787, 2660)], "vf": [(767, 782)]},
    "cprdat": {"asystole": [(898, 1003)], "organised": [(0, 820), (1003, 4080)], "vf": [(825, 892)]},
    "slow_rhythm": {"organised": [(0, 250)]},
    "lifepak": {
        "organised": [(557, 573)],
        "vf": [(0, 174), (234, 355), (415, 534), (574, 714), (776, 895), (955, 1260)],
    },
}
# Compressions over asystole (zoll), or over a slow heart whose beats show here and there (the others).
_ARTIFACTS: dict[str, list[Span]] = {
    "zoll": [(0, 239), (243, 440)],
    "cprdat": [(935, 1105), (3463, 3599), (3680, 3780), (3880, 4028)],
    "slow_rhythm": [(41, 118)],
    "lifepak": [],  # always with VF in it
}
_SHORTEST_SERIES = 5  # of logged compressions; fewer are the patient being moved


@dataclass(frozen=True)
class Arrest:
    name: str
    signal_mv: Floats  # at 250 Hz
    instants_s: Floats
    compressed: NDArray[np.bool_]  # for each sample: is it in a period of compressions?

    def rhythm_is(self, *rhythms: str) -> NDArray[np.bool_]:
        """Which samples have one of these labels: "asystole", "organised" or "vf"."""
        spans = [span for rhythm in rhythms for span in _RHYTHMS[self.name].get(rhythm, [])]
        return within(spans, len(self.signal_mv))

    def artifacts(self) -> list[mixtures.Artifact]:
        """The stretches that are nearly pure artifact, to mix with other recordings."""
        whole = mixtures.Artifact(self.signal_mv, self.instants_s)
        return [whole.cut(round(start * FS_HZ), round((end - start) * FS_HZ)) for start, end in _ARTIFACTS[self.name]]


def load_all(directory: Path) -> list[Arrest]:
    """Those of the four that lie beside `zoll`, which is in `directory` or in a folder `cpr` inside or beside it."""
    folder = mixtures.find_zoll(directory).parent
    return [_load(folder / name) for name in PATIENTS if (folder / f"{name}.hea").exists()]


@cache
def _load(record: Path) -> Arrest:
    signal_mv = mixtures.bridged(mixtures.first_channel_mv(record))
    log = Path(f"{record}_compressions.txt")
    if log.exists():
        instants_s = read_instants(log)
        series = np.split(instants_s, 1 + np.flatnonzero(np.diff(instants_s) >= mixtures.LONGEST_INTERVAL_S))
        periods = [(times_s[0], times_s[-1]) for times_s in series if len(times_s) >= _SHORTEST_SERIES]
    else:
        periods = marked_periods(record).tolist()
        instants_s = _from_accelerometer(record) if record.name == "cprdat" else _from_hindsight(signal_mv)
        instants_s = instants_s[within(periods, len(signal_mv))[np.rint(instants_s * FS_HZ).astype(int)]]
    return Arrest(record.name, signal_mv, instants_s, within(periods, len(signal_mv)))


def marked_periods(record: Path) -> Floats:
    try:
        return np.loadtxt(f"{record}_periods.csv", delimiter=",", skiprows=1, usecols=(0, 1), ndmin=2)
    except ValueError as error:
        raise InputError(
            f"{record}_periods.csv cannot be read; give a heading, then lines such as 14.3,34.2"
        ) from error


def _from_accelerometer(record: Path) -> Floats:
    chunks = readers.read(f"{record}.hea", channel="0", aux_channel="ACC").chunks()
    counts = np.nan_to_num(np.concatenate([aux for _, aux in chunks if aux is not None])).astype(np.int64)
    return np.array([instant for _, instant in instants.find(counts, "channel")]) / FS_HZ


def _from_hindsight(signal_mv: Floats) -> Floats:
    """`slow_rhythm` has no sensor, so its instants are estimates: the crests of the artifact's strongest harmonic.

    That is the first, at 1.9 Hz, until the pause at 37 s, and the second from then on.
    """

    def crests_s(band_hz: Span) -> Floats:
        wave = signal.sosfiltfilt(signal.butter(2, band_hz, "bandpass", fs=FS_HZ, output="sos"), signal_mv)
        return signal.find_peaks(wave)[0] / FS_HZ

    first, second = crests_s((1.6, 2.2)), crests_s((3.45, 4.15))[::2]
    return np.concatenate([first[first < 37], second[second > 37]])


def within(spans: Iterable[Span], samples: int) -> NDArray[np.bool_]:
    """Which samples lie in one of the spans."""
    inside = np.zeros(samples, bool)
    for start_s, end_s in spans:
        inside[round(start_s * FS_HZ) : round(end_s * FS_HZ)] = True
    return inside
