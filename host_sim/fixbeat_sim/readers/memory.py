"""An array as a recording. It is taken for millivolts, unless it plainly cannot be."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.units import check_unit, convert, could_be_mv, survey
from fixbeat_sim.recording import Recording

_GLANCE_SAMPLES = 1 << 13


def from_array(signal: ArrayLike, fs: float = FS_HZ, name: str = "", units: str | None = None) -> Recording:
    """One lead. Volts, microvolts and counts are converted as a file's would be, and a notice says so."""
    check_unit(units)
    values = _one_lead(signal)
    as_given = Recording(name, name, "array", (), fs, len(values), lambda: iter([(values, None)]))
    if units == "mV" or not 1 <= fs < np.inf:  # a wrong rate is refused where the signal is resampled
        return as_given
    # A glance at its start clears nearly every array, so that a long one costs no time.
    glance = survey([_valid(values[:_GLANCE_SAMPLES])], fs)
    if not units and glance and glance.swing and could_be_mv(glance):
        return as_given
    size = survey([_valid(values)], fs)
    if size is None or (not units and could_be_mv(size)):
        return as_given
    conversion = convert(size, units, None, None, None)
    return replace(
        as_given,
        chunks=lambda: iter([(conversion.to_mv(_valid(values)), None)]),
        mv_per_unit=conversion.mv_per_unit,
        offset_units=conversion.offset_units,
        rails_mv=conversion.rails_mv,
        notices=[] if units else [f"read as {conversion.description}; if the array is in mV, pass units='mV'"],
    )


def _one_lead(signal: ArrayLike) -> Floats:
    try:
        values = np.asarray(signal, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("the signal is not an array of numbers; give millivolts") from error
    if sum(length > 1 for length in values.shape) > 1:
        raise InputError(f"the signal has shape {values.shape}; give one lead, as a flat array")
    return values.reshape(-1)


def _valid(values: Floats) -> Floats:
    return np.where(np.abs(values) < limits.LARGEST_VALUE, values, np.nan)
