"""A recording and its options, made ready for the firmware."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints, to_microvolts
from fixbeat_sim.options import Options
from fixbeat_sim.options.detector import DETECTORS
from fixbeat_sim.readers.resample import resample_chunks, resampled_length
from fixbeat_sim.recording import Recording


class Job:
    """What the file holds (compressions, rails, a config) counts as an option, unless a keyword says otherwise."""

    def __init__(self, recording: Recording, **keywords: Any) -> None:
        if recording.samples == 0:
            raise InputError("the signal is empty; give at least one sample")
        self.recording = recording
        self.samples = resampled_length(recording.samples, recording.fs)
        self.notices = list(recording.notices)
        keywords = {name: value for name, value in keywords.items() if value is not None}
        stored = recording.config
        if stored and stored.get("detector", {}).get("name", "adaptive") not in DETECTORS:
            stored = stored | {"detector": {}}  # code is never loaded on a file's say-so
            if "detector" not in keywords:
                self.notices.append("the board had a detector of its own; using the default (see --detector)")
        source_given = keywords.keys() & {"compressions", "compression_signal"} or keywords.get("find_compressions")
        second = None if source_given else _second_channel(recording)
        # A board's recording holds the very `aux` that its config was fed.
        replayed = second if stored and stored.get("cpr", {}).get("source") else None
        if not source_given and replayed is None:
            keywords |= {"compressions": recording.compressions_s} if second is None else {"compression_signal": second}
        self.options = Options.of(**{"rails_mv": None if stored else recording.rails_mv} | keywords)
        self.options.detector.check_length(self.samples)
        self.config = self.options.pc_config(stored)
        if replayed is None:
            self.aux = self.options.cpr.aux(recording.fs, self.samples, self.notices)
        else:
            self.aux = np.nan_to_num(replayed).astype(np.int32)

    def report_missing(self, samples: int) -> None:
        if samples:
            self.notices.append(f"{samples / FS_HZ:g} s of samples are missing or invalid; they count as gaps")

    def chunks_mv(self) -> Iterator[Floats]:
        """The ECG at 250 Hz."""
        return resample_chunks((ecg for ecg, _ in self.recording.chunks()), self.recording.fs)

    def batches(self, batch_samples: int) -> Iterator[tuple[Ints, Ints]]:
        """The firmware's inputs `raw` and `aux`, at most `batch_samples` at a time."""
        position = 0
        silence = np.zeros(batch_samples, np.int32)
        for chunk in self.chunks_mv():
            for start in range(0, len(chunk), batch_samples):
                raw = to_microvolts(chunk[start : start + batch_samples])
                yield raw, silence[: len(raw)] if self.aux is None else self.aux[position : position + len(raw)]
                position += len(raw)

    def inputs(self, seconds: float | None = None) -> tuple[Ints, Ints]:
        """`raw` and `aux` in one piece: all of them, or the first `seconds`."""
        wanted = self.samples if seconds is None else max(1, round(min(seconds * FS_HZ, self.samples)))
        parts = []
        total = 0
        for part in self.batches(65536):
            parts.append(part)
            total += len(part[0])
            if total >= wanted:
                break
        raw, aux = (np.concatenate(column)[:wanted] for column in zip(*parts, strict=True))
        return raw, aux


def _second_channel(recording: Recording) -> Floats | None:
    if next(recording.chunks())[1] is None:
        return None
    return np.concatenate([aux for _, aux in recording.chunks() if aux is not None])
