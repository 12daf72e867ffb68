"""Whether a column of numbers behaves as an ECG does. Where the rate `fs` is unknown, speed is not judged."""

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.readers.quality import spectrum

_SPIKY = 6.0  # kurtosis; noise has 3, a sine 1.5, and an ECG's QRS complexes give it 10 or more
_HELD_ROWS = 20  # a value that lasts this long is held, not sampled


def is_flat(values: Floats) -> bool:
    """Whether a column holds no more than a flag does."""
    return len(np.unique(_finite(values))) <= 2


def is_stepwise(values: Floats) -> bool:
    """Whether it stands still between a few changes, as a heart rate, a state or a marker of beats does."""
    holds = np.diff(np.flatnonzero(np.diff(_finite(values), prepend=np.nan, append=np.nan)))
    brief = holds < _HELD_ROWS
    return bool(holds[brief].sum() < 0.03 * holds.sum() and brief.mean() < 0.7)


def is_slow(values: Floats, fs: float | None) -> bool:
    """As breathing is. Even fibrillation, or an ECG under chest compressions, has a hundredth of its power up there."""
    return _share_above(4, values, fs) < 0.004


def is_pulses(values: Floats) -> bool:
    """Whether there is nothing between its spikes, as on a trigger's line. An ECG has P and T waves there."""
    moving = _finite(values)[np.diff(_finite(values), prepend=np.nan) != 0]
    lowest, low, high, highest = np.percentile(moving, [0.2, 15, 85, 99.8], method="nearest")
    return bool(high - low < 0.004 * (highest - lowest))


def has_qrs(values: Floats, fs: float | None) -> bool:
    """Whether it has spikes that are quicker than a pulse wave's, with waves between them."""
    from scipy.ndimage import median_filter

    if is_flat(values) or is_stepwise(values):
        return False
    values = _finite(values)
    usual = median_filter(values, 5, mode="mirror")
    values = np.where(np.abs(values - usual) > 2 * np.ptp(usual), usual, values)  # a stray value is no beat
    return not is_pulses(values) and _spikiness(values) > _SPIKY and _share_above(10, values, fs) > 0.001


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _share_above(hertz: float, values: Floats, fs: float | None) -> float:
    """Of the power from 1 to 40 Hz, which leaves wander and hum out. 1 where it cannot be judged."""
    if fs is None or not 80 < fs < len(values) / 2:
        return 1.0
    cycles, power = spectrum(_finite(values), round(2 * fs))
    power[(cycles < 1 / fs) | (cycles > 40 / fs)] = 0
    return float(power[cycles > hertz / fs].sum() / power.sum()) if power.any() else 1.0


def _spikiness(values: Floats) -> float:
    """The kurtosis of the signal's change over a few samples: the best of several spans, as the rate is unknown."""
    values = _finite(values)
    best = 0.0
    for span in (1, 5, 20):  # 5 and 20 samples also cancel 50 Hz hum at 250 and 1000 Hz
        change = np.abs(values[span:] - values[:-span])
        if len(change) > 100 and (top := np.percentile(change, 99.8)) > 0:  # a few glitches must not count
            change = np.minimum(change / top, 1)
            best = max(best, float(np.mean(change**4) / np.mean(change**2) ** 2))
    return best
