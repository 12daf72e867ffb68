"""What the reference annotations say the rhythm is at each sample, as far as `vf` and `asystole` go."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.outcome import Outcome
from fixbeat_tools.scoring.records import Annotations, read_annotations

_PAUSE_S = 4
SHOCKED_S = {"cu20": 269}  # model-labelled: its label of VF goes on after this shock, over other rhythms


class Rhythm(IntEnum):
    OTHER = 0
    VF = 1  # or flutter
    VT = 2
    ASYSTOLE = 3


_NAMED = {"(VF": Rhythm.VF, "(VFIB": Rhythm.VF, "(VFL": Rhythm.VF, "(VT": Rhythm.VT, "(ASYS": Rhythm.ASYSTOLE}


@dataclass(frozen=True)
class Reference:
    rhythm: NDArray[np.int8]
    left_out: NDArray[np.bool_]  # labelled as noise, or labelled wrongly
    pauses: list[tuple[int, int]]


def reference(record: Path, samples: int) -> Reference:
    """A rhythm lasts until the next is named, and a `]` ends VF however it began. Noise is on the first channel."""
    annotations = read_annotations(record)
    rhythm = np.zeros(samples, np.int8)
    left_out = np.zeros(samples, bool)
    named, in_flutter, in_noise = Rhythm.OTHER, False, False
    changes = np.flatnonzero(np.isin(annotations.symbols, ["+", "[", "]", "~"]))
    starts = np.rint(annotations.times_s[changes] * FS_HZ).astype(int)
    for index, start, end in zip(changes, starts, [*starts[1:], samples], strict=False):
        symbol, note = annotations.symbols[index], annotations.notes[index]
        if symbol == "~":
            in_noise = bool(annotations.subtypes[index] & 1)
        elif symbol == "+":
            in_noise = note == "(NOISE" or (in_noise and "~" in annotations.symbols)
            named = named if note == "(NOISE" else _NAMED.get(note, Rhythm.OTHER)
        else:
            in_flutter = symbol == "["
            named = Rhythm.OTHER if named == Rhythm.VF and not in_flutter else named
        rhythm[start:end] = Rhythm.VF if in_flutter else named
        left_out[start:end] = in_noise
    if record.name in SHOCKED_S:
        left_out[SHOCKED_S[record.name] * FS_HZ :] = True
    return Reference(rhythm, left_out, _pauses(annotations, rhythm))


def _pauses(annotations: Annotations, rhythm: NDArray[np.int8]) -> list[tuple[int, int]]:
    """The spans labelled as asystole, and those of 4 s or more between two reference beats with no VF in them."""
    beats = np.rint(annotations.beats()[0] * FS_HZ).astype(int)
    between = [(beats[k], beats[k + 1]) for k in np.flatnonzero(np.diff(beats) >= _PAUSE_S * FS_HZ)]
    return spans(rhythm == Rhythm.ASYSTOLE) + [span for span in between if Rhythm.VF not in rhythm[slice(*span)]]


def spans(chosen: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first sample of each run of True, and the one after its last."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def active(result: Outcome, *kinds: str) -> NDArray[np.bool_]:
    """For each sample: is one of these alarms active?"""
    found = np.zeros(result.samples, bool)
    for alarm in result.alarms:
        if alarm.kind in kinds:
            found[round(alarm.start * FS_HZ) : round(alarm.end * FS_HZ)] = True
    return found
