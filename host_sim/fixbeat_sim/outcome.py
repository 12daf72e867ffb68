"""The beats, alarms and signals of one run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts
from fixbeat_sim.hrv import variability

BEAT_KINDS = np.array(["N", "V", "S"])  # by their number in the stream `kinds`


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
    judged_kinds: NDArray[np.str_] | None = None  # None where no firmware ran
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
    def artifact(self) -> Floats:
        """What the CPR filter took away, in mV; all zeros where it is off."""
        return np.divide(self.streams.get("artifact", np.zeros(self.samples)), 1000, dtype=np.float64)

    @property
    def kinds(self) -> NDArray[np.str_]:
        """For each beat: "N" normal, "V" ventricular, or "S" early and supraventricular."""
        return self.labels if self.judged_kinds is None else self.judged_kinds

    @property
    def hrv(self) -> dict[str, Any] | None:
        """Heart rate variability, or None where it could not be trusted."""
        return self._variability[0]

    @property
    def hrv_reason(self) -> str:
        """Why there is no `hrv`."""
        return self._variability[1]

    @cached_property
    def _variability(self) -> tuple[dict[str, Any] | None, str]:
        if self.judged_kinds is None:
            return None, "this engine or detector does not tell normal beats from early ones"
        fibrillation = [(alarm.start, alarm.end) for alarm in self.alarms if alarm.kind == "af"]
        return variability(self.beats, self.kinds, self.rr_s, fibrillation)

    @property
    def heart_rate_bpm(self) -> float | None:
        """60 over the mean RR interval of the usable signal, or None where there is none."""
        usable = self.rr_s[np.isfinite(self.rr_s)]
        return float(60 / usable.mean()) if len(usable) else None

    def __repr__(self) -> str:
        rate = "no heart rate" if self.heart_rate_bpm is None else f"{self.heart_rate_bpm:.1f} bpm"
        return f"<Result: {self.samples / FS_HZ:.1f} s, {len(self.beats)} beats, {rate}, {len(self.alarms)} alarms>"
