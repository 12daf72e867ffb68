"""Clean recordings with a real compression artifact added, so that what a CPR filter should give is known."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim import readers
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.options.compressions import read_instants
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.reference import filters
from fixbeat_sim.reference.model import Model
from fixbeat_tools.scoring.records import read_annotations

ARTIFACT_S = 239  # the record `zoll` starts with this much manual CPR over asystole: nearly pure artifact
PIECES = 4
PIECE_SAMPLES = ARTIFACT_S * FS_HZ // PIECES
LONGEST_INTERVAL_S = 1.0  # a longer one is a pause

_MOST_INVALID = 0.02  # of a clean piece; coarse VF often clips for a moment


@dataclass(frozen=True)
class Artifact:
    signal_mv: Floats  # at 250 Hz
    instants_s: Floats

    def cut(self, start: int, samples: int) -> "Artifact":
        """`samples` from sample `start` on. Past its end, the artifact starts again."""
        length = len(self.signal_mv)
        laps = np.arange((start + samples) // length + 1)
        times_s = (self.instants_s + (laps[:, None] * length - start) / FS_HZ).ravel()
        inside = (times_s >= 0) & (times_s < (samples - 1) / FS_HZ)
        return Artifact(self.signal_mv[(start + np.arange(samples)) % length], times_s[inside])

    def periods(self) -> NDArray[np.bool_]:
        return periods(self.instants_s, len(self.signal_mv))


def periods(instants_s: Floats, samples: int) -> NDArray[np.bool_]:
    """Which samples lie between two instants less than 1 s apart."""
    short = np.concatenate([[False], np.diff(instants_s) < LONGEST_INTERVAL_S, [False]])
    return short[np.searchsorted(instants_s, np.arange(samples) / FS_HZ, side="right")]


def find_zoll(directory: Path) -> Path:
    """The record `zoll`: in `directory`, or in a folder `cpr` inside or beside it."""
    for folder in (directory, directory / "cpr", directory.resolve().parent / "cpr"):
        if (folder / "zoll.hea").exists():
            return folder / "zoll"
    raise InputError(f"there is no record zoll in {directory} or a folder cpr in or beside it; name a folder that has")


def logged_instants_s(zoll: Path) -> Floats:
    return read_instants(zoll.with_name("zoll_compressions.txt"))


def load_artifact(directory: Path) -> Artifact:
    zoll = find_zoll(directory)
    return Artifact(first_channel_mv(zoll), logged_instants_s(zoll)).cut(0, ARTIFACT_S * FS_HZ)


def mix(clean_mv: Floats, artifact: Artifact, snr_db: float) -> Floats:
    """Add an artifact as long as the clean signal, which is then `snr_db` above it over the compression periods.

    Powers are taken after the clean-up filters, so that an offset or wander in either signal does not count.
    """
    during = artifact.periods()
    clean_power, artifact_power = (np.mean(cleaned_up(part)[during] ** 2) for part in (clean_mv, artifact.signal_mv))
    return clean_mv + artifact.signal_mv * np.sqrt(clean_power / artifact_power) * 10 ** (-snr_db / 20)


def cleaned_up(signal_mv: Floats) -> Floats:
    """The signal after the clean-up filters, in float, and lined up with its input."""
    model = Model(1000 * np.pad(bridged(signal_mv), (0, FS_HZ), mode="edge"), np.zeros(0))
    filters.floating(model, {})
    return model.ecg[model.delay_samples :][: len(signal_mv)] / 1000


def clean_pieces(record: Path) -> tuple[str, list[Floats]]:
    """A record's rhythm, and up to four pieces of it in mV.

    A record with VF or flutter gives pieces from inside those episodes, as "vf". Any other gives its first minutes,
    as "organised".
    """
    signal_mv = first_channel_mv(record)
    annotations = read_annotations(record)
    times_s = np.arange(len(signal_mv)) / FS_HZ
    changes = [
        (time_s, note) for time_s, note in zip(annotations.times_s, annotations.notes, strict=True) if note[:1] == "("
    ]
    fibrillating = np.array([False] + [note.startswith("(VF") for _, note in changes])
    in_vf = fibrillating[np.searchsorted([time_s for time_s, _ in changes], times_s, side="right")]
    if "[" in annotations.symbols:
        in_vf = annotations.in_flutter(times_s)
    elif not len(annotations.beats()[0]) and not in_vf.any():
        return "organised", []  # without beats, nothing says that it is
    wanted = in_vf if in_vf.any() else ~in_vf

    pieces: list[Floats] = []
    start = 0
    while len(pieces) < PIECES and start + PIECE_SAMPLES <= len(signal_mv):
        span = slice(start, start + PIECE_SAMPLES)
        usable = wanted[span].all() and np.isnan(signal_mv[span]).mean() <= _MOST_INVALID
        pieces += [bridged(signal_mv[span])] if usable else []
        start += PIECE_SAMPLES if usable else FS_HZ
    return "vf" if in_vf.any() else "organised", pieces


def is_fitted_on(record: Path) -> bool:
    """The default filter's weights come from the even-numbered records of three databases."""
    return record.resolve().parent.name in ("cudb", "mitdb", "vfdb") and record.name[-1] in "02468"


def first_channel_mv(record: Path) -> Floats:
    """At 250 Hz."""
    recording = readers.read(f"{record}.hea", channel="0")
    return resample(recording.signal_mv, recording.fs)


def bridged(signal: Floats) -> Floats:
    """With straight lines in place of invalid samples."""
    valid = np.flatnonzero(np.isfinite(signal))
    return np.interp(np.arange(len(signal)), valid, signal[valid])
