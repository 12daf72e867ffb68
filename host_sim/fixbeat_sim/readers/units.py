"""From a file's numbers to millivolts at the electrodes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import names
from fixbeat_sim.recording import AdcScale

UNITS = (*names.MV_PER_UNIT, "counts")

_USUAL_REFERENCE_MV, _USUAL_GAIN = 3300, 1100  # the AD8232 boards, and BITalino
_ECG_SWING_MV = (0.3, 8.0)
_AMPLIFIED_MV = 50  # no heart swings this far at the electrodes
_LARGEST_SWING_V = 0.008
_LARGEST_RANGE_V = 0.05  # with wander and artifacts
_COARSEST_MV_PER_COUNT = 0.005  # a guess never goes higher, so that it cannot blow noise up into beats


@dataclass
class Survey:
    """The size of a signal, in the file's units."""

    swing: float  # peak to peak in a typical 2 s
    level: float
    low: float
    high: float
    whole: bool  # all values are integers
    smooth: bool  # neighbouring values are alike, as in a signal and not in white noise
    samples: int


@dataclass
class Conversion:
    mv_per_unit: float
    offset_units: float
    description: str
    rails_mv: tuple[float, float] | None = None

    def to_mv(self, values: Floats) -> Floats:
        return (values - self.offset_units) * self.mv_per_unit


def check_unit(unit: str | None) -> None:
    if unit is not None and unit not in UNITS:
        raise InputError(f"unknown units {unit!r}; choose among {', '.join(UNITS)}")


def survey(signals: Iterable[Floats], fs: float) -> Survey | None:
    """None if there is no valid sample."""
    swings, levels, lows, highs, whole = [], [], [], [], True
    samples, smooth = 0, False
    for signal in signals:
        signal = signal[np.isfinite(signal)]
        if not len(signal):
            continue
        width = min(len(signal), round(2 * fs))
        windows = signal[: len(signal) // width * width].reshape(-1, width)
        swings.append(np.ptp(windows, axis=1))
        levels.append(windows.mean(axis=1))
        neighbours = np.roll(signal, 1)  # a lone garbled value must not count
        lows.append(np.maximum(signal, neighbours).min())
        highs.append(np.minimum(signal, neighbours).max())
        whole = whole and bool(np.all(signal == np.round(signal)))
        smooth = smooth or bool(np.std(signal - neighbours) < np.std(signal))
        samples += len(signal)
    if not swings:
        return None
    swing, level = np.concatenate(swings), np.concatenate(levels)
    moving = swing > 0 if swing.any() else swing == 0
    usual_swing, usual_level = float(np.median(swing[moving])), float(np.median(level[moving]))
    return Survey(usual_swing, usual_level, min(lows), max(highs), whole, smooth, samples)


def could_be_mv(size: Survey) -> bool:
    """The faint noise of a flat line in mV is as small as an ECG in volts, but it is not smooth."""
    is_volts = 0 < size.swing < _LARGEST_SWING_V and size.high - size.low < _LARGEST_RANGE_V and size.smooth
    return not is_volts and size.swing <= _AMPLIFIED_MV


def convert(
    size: Survey, given: str | None, stated: str | None, bits: int | None, scale: AdcScale | None
) -> Conversion:
    """The unit is the one `given` by the user, else the one `stated` by the file, else a guess from the `size`."""
    unit = given or stated or _guess(size)
    origin = "" if given else " from the header" if stated else " by the signal's size"
    if unit == "counts":
        return _counts(size, bits, scale)
    mv_per_unit = names.MV_PER_UNIT[unit]
    is_amplified = size.swing * mv_per_unit > _AMPLIFIED_MV
    is_biased = size.low >= 0 and 400 < size.level * mv_per_unit < 5000
    if (unit == "V" and (is_amplified or is_biased)) or (unit == "mV" and is_amplified and is_biased):
        gain = scale.gain if scale else _USUAL_GAIN
        middle = scale.reference_mv / 2 / mv_per_unit if scale and is_biased else size.level
        how = "the board's gain" if scale else "a guessed gain"
        return Conversion(mv_per_unit / gain, middle, f"an amplifier's output in {unit}, at {how} of {gain:g}")
    return Conversion(mv_per_unit, 0.0, unit + origin)


def _guess(size: Survey) -> str:
    if size.whole:
        return "counts"
    if (size.low >= 0 and 0.8 < size.level < 3 and size.high <= 5.1) or 0 < size.swing < _LARGEST_SWING_V:
        return "V"
    if size.swing < 20:
        return "mV"
    return "uV" if size.low < 0 and 300 < size.swing < 8000 else "counts"


def _counts(size: Survey, bits: int | None, scale: AdcScale | None) -> Conversion:
    if scale and size.low >= 0 and size.high <= scale.top_count:
        return Conversion(scale.mv_per_count, scale.mid_count, "counts at the board's scale", scale.rails_mv)
    misfit = " (they do not fit the board's converter)" if scale else ""
    if bits is None or not 8 <= bits <= 32:
        bits = next((bits for bits in (10, 12, 16) if size.high < 1 << bits), 32)
    usual = AdcScale(bits, _USUAL_REFERENCE_MV, _USUAL_GAIN)
    is_unsigned = size.low >= 0 and size.high <= usual.top_count and bits < 32
    # Signed integers are most often microvolts. Where the first guess gives no ECG's size, aim for 1 mV.
    mv_per_count = usual.mv_per_count if is_unsigned else 0.001
    if size.swing and not _ECG_SWING_MV[0] < size.swing * mv_per_count < _ECG_SWING_MV[1]:
        mv_per_count = min(float(f"{1 / size.swing:.1g}"), _COARSEST_MV_PER_COUNT, 8 * mv_per_count)
    description = f"counts{misfit}, guessed to be {1000 * mv_per_count:.3g} uV each"
    if not is_unsigned:
        return Conversion(mv_per_count, round(size.level) if abs(size.level) > size.swing else 0, description)
    rails_mv = -usual.mid_count * mv_per_count, (usual.top_count - usual.mid_count) * mv_per_count
    return Conversion(mv_per_count, usual.mid_count, f"{bits}-bit {description}", rails_mv)
