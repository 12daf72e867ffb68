"""The beats, alarms and signals of one run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts


@dataclass(frozen=True)
class Alarm:
    kind: str
    start: float  # seconds: the input sample that decided it
    end: float  # when it cleared, or the end of the input


@dataclass(eq=False, repr=False)
class Outcome:
    """Times are seconds from the first sample. Signals are at 250 Hz and lined up with the input."""

    samples: int
    beats: Floats  # the time of each R peak
    labels: NDArray[np.str_]  # "N" or "V" for each beat
    rr_s: Floats  # the interval before each beat; NaN where the signal was unusable
    average_bpm: Floats  # at each beat, over the last 10; NaN where none is shown
    alarms: list[Alarm]
    compressions: Floats
    streams: dict[str, NDArray[Any]]  # in the firmware's own units; every stage's with `stages=True`
    config: dict[str, Any]
    notices: list[str] = field(default_factory=list)
    source: str = ""
    fs = FS_HZ

    @cached_property
    def raw(self) -> Floats:
        """The input in mV; NaN in gaps."""
        return to_millivolts(self.streams["raw"])

    @cached_property
    def ecg(self) -> Floats:
        """The output of the clean-up and CPR filters, in mV."""
        return np.divide(self.streams["ecg"], 1000, dtype=np.float64)

    @property
    def heart_rate_bpm(self) -> float | None:
        """60 over the mean RR interval of the usable signal, or None where there is none."""
        usable = self.rr_s[np.isfinite(self.rr_s)]
        return float(60 / usable.mean()) if len(usable) else None

    def __repr__(self) -> str:
        rate = "no heart rate" if self.heart_rate_bpm is None else f"{self.heart_rate_bpm:.1f} bpm"
        return f"<Result: {self.samples / FS_HZ:.1f} s, {len(self.beats)} beats, {rate}, {len(self.alarms)} alarms>"
