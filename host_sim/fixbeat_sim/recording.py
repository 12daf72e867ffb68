"""One ECG lead as read from a file, and the scale that turns a converter's counts into millivolts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.clock import Start
from fixbeat_sim.formats import Floats

Chunk = tuple[Floats, Floats | None]  # the ECG in mV with NaN for gaps, and the second channel if one was asked for


@dataclass(frozen=True)
class AdcScale:
    """An amplifier and the converter behind it. Mid-scale is 0 mV at the electrodes."""

    bits: int
    reference_mv: float  # the voltage of full scale
    gain: float

    @property
    def mid_count(self) -> int:
        return 1 << (self.bits - 1)

    @property
    def top_count(self) -> int:
        return (1 << self.bits) - 1

    @property
    def mv_per_count(self) -> float:
        return self.reference_mv / (1 << self.bits) / self.gain

    @property
    def rails_mv(self) -> tuple[float, float]:
        """The lowest and the highest count, in mV at the electrodes."""
        return -self.mid_count * self.mv_per_count, (self.top_count - self.mid_count) * self.mv_per_count


@dataclass
class Recording:
    """An evenly sampled lead. The samples stay on disk until `chunks` or `signal_mv` asks for them."""

    name: str
    stem: str
    format: str
    files: tuple[Path, ...]  # every file that it was read from, so that no output replaces one
    fs: float
    samples: int
    chunks: Callable[[], Iterator[Chunk]] = field(repr=False)  # at the file's own rate; each call starts again
    mv_per_unit: float = 1.0  # mV = (the file's value - offset_units) * mv_per_unit
    offset_units: float = 0.0
    rails_mv: tuple[float, float] | None = None
    compressions_s: Floats | None = field(default=None, repr=False)
    config: dict[str, Any] | None = None  # the signal path of the board that recorded it
    notices: list[str] = field(default_factory=list)
    marks_s: tuple[float, ...] = ()  # presses of the board's button
    start: Start = None  # the clock time of the first sample, where the file gives one

    @property
    def signal_mv(self) -> Floats:
        """The whole lead in one array."""
        return np.concatenate([ecg_mv for ecg_mv, _ in self.chunks()])
