"""The options of the CPR filter."""

import os
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.options import compressions as sources

FILTERS = ("smoother", "classic")
STEP = 0.0178  # μ, as published

_CLASSIC = load("cpython", "fixbeat.cpr.classic")
_STEPS = (0.0001, 0.4)
_GAPS_S = (0.4, 1.2)


@dataclass(frozen=True)
class CprOptions:
    compressions: Floats | str | Path | None = None  # instants in seconds, or a text file of them
    compression_signal: Floats | None = None  # a second channel, at the rate of the ECG
    cpr_filter: str | None = None  # the first of FILTERS by default
    cpr_harmonics: int | None = None  # this and the rest are for `classic`
    cpr_step: float | None = None
    cpr_gap_s: float | None = None  # 1 s in firmware; from the mean interval on the reference engine
    find_compressions: bool | None = None  # in the ECG itself

    def __post_init__(self) -> None:
        if self.cpr_filter not in (None, *FILTERS):
            raise InputError(f"there is no CPR filter {self.cpr_filter!r}; choose from {', '.join(FILTERS)}")
        if self.compressions is not None and self.compression_signal is not None:
            raise InputError("there are two sources of compressions; give the instants or the signal")
        if self.find_compressions not in (None, True, False):
            raise InputError(f"find_compressions cannot be {self.find_compressions!r}; give True or False")
        if self.find_compressions and not (self.compressions is None and self.compression_signal is None):
            raise InputError("there are two sources of compressions; leave out --find-compressions, or the other")
        if self.cpr_filter != "classic" and (self.cpr_harmonics, self.cpr_step, self.cpr_gap_s) != (None,) * 3:
            raise InputError("harmonics, step and gap limit belong to the classic filter; add --cpr-filter classic")
        _check("number of harmonics", self.harmonics, Integral, 1, _CLASSIC.MAX_HARMONICS)
        _check("step", self.step, Real, *_STEPS)
        if self.cpr_gap_s is not None:
            _check("gap limit in seconds", self.cpr_gap_s, Real, *_GAPS_S)
        if self.step * self.harmonics >= 1:
            raise InputError(
                f"the filter would diverge; keep the step below 1/{self.harmonics}, or use fewer harmonics"
            )
        _ = self._instants_s, self._signal  # a bad file or array is refused now

    @property
    def harmonics(self) -> int:
        return _CLASSIC.HARMONICS if self.cpr_harmonics is None else self.cpr_harmonics

    @property
    def step(self) -> float:
        return STEP if self.cpr_step is None else self.cpr_step

    def config(self) -> dict[str, Any]:
        """The section `cpr` of the monitor's config."""
        config: dict[str, Any] = {}
        if self.find_compressions:
            config["source"] = "ecg"
        elif self._instants_s is not None:
            config["source"] = "marks"
        elif self._signal is not None:
            config["source"] = "switch" if sources.is_switch(self._signal) else "channel"
        named = {
            "filter": self.cpr_filter,
            "harmonics": self.cpr_harmonics and int(self.cpr_harmonics),
            "step_q16": self.cpr_step and round(self.cpr_step * 2**17),  # 2μ
            "gap_samples": self.cpr_gap_s and round(self.cpr_gap_s * FS_HZ),
        }
        return config | {key: value for key, value in named.items() if value is not None}

    def aux(self, fs: float, samples: int, notices: list[str]) -> Ints | None:
        """The input stream `aux`, `samples` long at 250 Hz, or None. `fs` is the input's own rate."""
        if self._instants_s is not None:
            return sources.marks(self._instants_s, samples, notices)
        if self._signal is not None:
            return sources.channel(self._signal, fs, samples, notices)
        if self.cpr_filter is not None and not self.find_compressions:
            sources_named = "--compressions, --compression-channel or --find-compressions"
            notices.append(f"the CPR filter is off, with no compressions; give {sources_named}")
        return None

    @cached_property
    def _instants_s(self) -> Floats | None:
        if isinstance(self.compressions, str | os.PathLike):
            return sources.read_instants(Path(self.compressions))
        return None if self.compressions is None else sources.flat(self.compressions, "the compression instants")

    @cached_property
    def _signal(self) -> Floats | None:
        signal = self.compression_signal
        return None if signal is None else sources.flat(signal, "the compression signal")


def _check(what: str, value: Any, kind: type, low: float, high: float) -> None:
    if not (isinstance(value, kind) and low <= value <= high):  # type: ignore[operator]  # `kind` is a kind of number
        whole = "whole " if kind is Integral else ""
        raise InputError(f"the CPR filter's {what} cannot be {value!r}; give a {whole}number from {low} to {high}")
