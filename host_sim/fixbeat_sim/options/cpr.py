"""The options of the CPR filter."""

import os
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.options import compressions as sources
from fixbeat_sim.options.ranges import CONFIG, in_firmware_units

FILTERS = CONFIG["cpr"]["filter"]
STEP = 0.0178  # μ, as published

_CLASSIC = load("cpython", "fixbeat.cpr.classic")
_PARAMETERS = {  # of `classic`: words for it, its key in the config, and the scale there
    "cpr_harmonics": ("number of harmonics", "harmonics", 1),
    "cpr_step": ("step", "step_q16", 2**17),  # 2μ
    "cpr_gap_s": ("gap limit in seconds", "gap_samples", FS_HZ),
}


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
        _ = self._instants_s, self._signal  # a bad file or array is refused now
        if not isinstance(self.harmonics, Integral):
            raise InputError(f"the CPR filter cannot have {self.harmonics!r} harmonics; give a whole number")
        if self.config().get("step_q16", 0) * self.harmonics >= 2**17:
            raise InputError(
                f"the filter would diverge; keep the step below 1/{self.harmonics}, or use fewer harmonics"
            )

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
        if self.cpr_filter:
            config["filter"] = self.cpr_filter
        for name, (words, key, scale) in _PARAMETERS.items():
            if (value := getattr(self, name)) is not None:
                config[key] = in_firmware_units(f"the CPR filter's {words}", value, CONFIG["cpr"][key], scale)
        return config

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
