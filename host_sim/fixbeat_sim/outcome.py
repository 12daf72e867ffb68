"""The beats, alarms and signals of one run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim import intervals, rhythm, spans
from fixbeat_sim.clock import Clock, Start
from fixbeat_sim.formats import FS_HZ, Floats, Ints, to_millivolts

BEAT_KINDS = np.array(["N", "V", "S"])  # by their number in the stream `kinds`
BLINDING = ("lead_off", "noise", "vf")  # under these alarms, a time without beats says nothing of the heart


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
    average_bpm: Floats  # at each beat, as the monitor shows it; NaN where none is shown
    alarms: list[Alarm]
    compressions: Floats
    streams: dict[str, NDArray[Any]]  # in the firmware's own units; every stage's with `stages=True`
    config: dict[str, Any]
    notices: list[str] = field(default_factory=list)
    source: str = ""
    judged_kinds: NDArray[np.str_] | None = None  # None where no firmware ran
    marks: Floats = field(default_factory=lambda: np.empty(0))  # presses of the board's button
    measurements: np.ndarray = field(default_factory=intervals.NO_MEASUREMENTS.copy)  # of PR, QRS and QT, every 10 s
    start: Start = None
    beats_from: str = ""  # the file of corrected beats that stand in for the monitor's
    fs = FS_HZ

    @property
    def length_s(self) -> float:
        return self.samples / FS_HZ

    @property
    def clock(self) -> Clock:
        return Clock(self.start, self.length_s)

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
    def has_found_compressions(self) -> bool:
        """Whether the compressions come from the ECG alone, which makes their figures rough."""
        return self.config.get("cpr", {}).get("source") == "ecg"

    @property
    def kinds(self) -> NDArray[np.str_]:
        """For each beat: "N" normal, "V" ventricular, or "S" early and supraventricular."""
        return self.labels if self.judged_kinds is None else self.judged_kinds

    @property
    def heart_rate_bpm(self) -> float | None:
        """60 over the mean RR interval of the usable signal, or None where there is none."""
        return rhythm.mean_bpm(self.rr_s)

    @cached_property
    def sustained_bpm(self) -> Floats:
        """At each beat, the rate over the last 10 intervals, pauses included; NaN unless all 10 are known."""
        return rhythm.rolling_bpm(self.rr_s, rhythm.AVERAGED_INTERVALS)

    @cached_property
    def pauses(self) -> Floats:
        """The spans of over 2 s from one beat to the next."""
        return rhythm.pauses(self.beats, self.rr_s)

    @cached_property
    def ventricular_groups(self) -> tuple[Ints, Ints]:
        """The first beat and the size of each group of `V` in a row. A loss of contact ends a group."""
        return rhythm.in_a_row(self.kinds == "V", ~spans.overlap(self.under("lead_off"), *spans.between(self.beats)))

    @cached_property
    def episodes(self) -> dict[str, Floats]:
        """The spans of each kind of alarm that was raised."""
        kinds = dict.fromkeys(alarm.kind for alarm in self.alarms)
        return {kind: np.array([(one.start, one.end) for one in self.alarms if one.kind == kind]) for kind in kinds}

    def under(self, *kinds: str) -> Floats:
        """The spans in which any of these alarms stands."""
        return spans.merged(np.vstack([self.episodes.get(kind, np.empty((0, 2))) for kind in kinds]))

    def __repr__(self) -> str:
        rate = "no heart rate" if self.heart_rate_bpm is None else f"{self.heart_rate_bpm:.1f} bpm"
        return f"<Result: {self.length_s:.1f} s, {len(self.beats)} beats, {rate}, {len(self.alarms)} alarms>"
