"""The waves of a simulated heart, drawn or cut from a recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic.ecg import P_WAVE, QRS, T_WAVE, VENTRICULAR, Wave, bumps

QRS_S = (-0.07, 0.08)  # from the R peak: a P wave lies before this span, and a T wave after it


@dataclass(frozen=True)
class Shape:
    """A P wave, or a QRS complex with its T wave. Times are from the R peak, and it is zero at both ends."""

    times_s: Floats
    mv: Floats

    @property
    def qrs_mv(self) -> float:
        """The height of the QRS complex, from peak to peak."""
        return float(np.ptp(self.mv[np.abs(self.times_s) <= QRS_S[1]]))

    def scaled(self, gain: float | Floats) -> "Shape":
        return Shape(self.times_s, gain * self.mv)

    def stretched(self, factor: float, start_s: float, end_s: float) -> "Shape":
        """With the part from `start_s` to `end_s` lasting `factor` times as long. The R peak stays where it is."""
        inside_s = self.times_s.clip(start_s, end_s) - min(max(start_s, 0), end_s)
        return Shape(self.times_s + (factor - 1) * inside_s, self.mv)


def drawn(waves: Sequence[Wave]) -> Shape:
    reach_s = [at_s + side * 4 * width_s for at_s, width_s, _ in waves for side in (-1, 1)]
    times_s = np.arange(min(reach_s), max(reach_s), 0.002)
    return Shape(times_s, bumps(times_s, waves))


def cut(signal_mv: Floats, peaks_s: Floats, start_s: float, end_s: float) -> Shape:
    """The median of a recording round these R peaks, without the slope of its baseline."""
    offsets = np.arange(round(start_s * FS_HZ), round(end_s * FS_HZ) + 1)
    pieces = signal_mv.take(np.rint(peaks_s * FS_HZ).astype(int)[:, None] + offsets, mode="clip")
    first, last = pieces[:, :2].mean(axis=1), pieces[:, -2:].mean(axis=1)
    return Shape(offsets / FS_HZ, np.median(pieces - np.linspace(first, last, len(offsets), axis=1), axis=0))


@dataclass(frozen=True)
class Heart:
    """Where a field has several shapes, the beats take them in turn."""

    p_waves: Sequence[Shape] = (drawn([P_WAVE]),)
    normal: Sequence[Shape] = (drawn([*QRS, T_WAVE]),)
    wide: Sequence[Shape] = (drawn(VENTRICULAR),)
    early: Sequence[Shape] = ()  # a supraventricular beat, if it differs from a normal one
    early_p_size: float = -0.5  # its P wave starts elsewhere in the atria, and may point the other way
    f_wave_mv: float = 0.04  # of fibrillating atria
    haste: float = 0.5  # P and T close in on the QRS complex by this power of a short interval
