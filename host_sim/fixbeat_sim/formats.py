"""The firmware's number formats as the host sees them, and the step from millivolts into them."""

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.engines.loader import load

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]

_formats = load("cpython", "fixbeat.formats")
FS_HZ: int = _formats.FS_HZ
INPUT_LIMIT_UV: int = _formats.INPUT_LIMIT_UV
ECG_LIMIT_UV: int = _formats.ECG_LIMIT_UV
MISSING: int = _formats.MISSING


def to_microvolts(signal_mv: Floats) -> Ints:
    """Whole microvolts, saturated; NaN and infinity become MISSING."""
    limit_mv = INPUT_LIMIT_UV / 1000
    microvolts = np.clip(signal_mv, -limit_mv, limit_mv)
    microvolts *= 1000
    np.rint(microvolts, out=microvolts)
    microvolts[~np.isfinite(signal_mv)] = MISSING
    return microvolts.astype(np.int32)


def to_millivolts(signal_uv: Ints | Floats) -> Floats:
    """Millivolts; MISSING becomes NaN."""
    millivolts = np.divide(signal_uv, 1000, dtype=np.float64)
    millivolts[signal_uv == MISSING] = np.nan
    return millivolts
