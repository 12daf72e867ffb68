"""The CPR artifact filter of Irusta et al. (IEEE Trans Biomed Eng 56(4), 2009), in float and to the letter."""

from dataclasses import dataclass
from math import ceil, pi

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.options.compressions import flat
from fixbeat_sim.options.cpr import STEP


@dataclass(frozen=True)
class CprResult:
    """Signals are as long as the ECG, and in its units."""

    cleaned: Floats
    artifact: Floats
    amplitude: Floats  # A: 1 during compressions, and the floor between series
    phase: Floats  # φ in radians, unwrapped within a series
    coefficients: Floats  # after the last sample: row 0 is a (cosines), row 1 is b (sines), a column a harmonic
    instants: NDArray[np.int64]  # those that belong to a series
    gap_limit: float  # in samples


def remove_cpr_artifact(
    ecg: ArrayLike,
    instants: ArrayLike,
    *,
    harmonics: int = 5,
    step: float = STEP,
    weights: ArrayLike | None = None,
    floor: float = 0.0,
    gap_limit: float | None = None,
    coefficients: ArrayLike | None = None,
) -> CprResult:
    """Model the artifact as harmonics of the compression rate, fit them by LMS, and subtract them.

    Args:
        ecg: One lead, in any unit and at any rate; the default step suits 250 Hz. NaN counts as 0.
        instants: Sample numbers of deepest compression, from 0 (MATLAB's `PC` less 1), in any order. Repeats and
            those outside the ECG are dropped. Without two that lie within the gap limit, nothing is filtered.
        harmonics: N, how many harmonics the model has.
        step: μ. The filter is stable while μ times the sum of the weights is below 1.
        weights: A factor on the step for each harmonic; all 1 by default.
        floor: The amplitude between series of compressions, from 0 to 1.
        gap_limit: Instants fewer than this many samples apart form a series. By default it is 1.5 times the mean
            interval, pauses aside. The paper uses 1 s.
        coefficients: Where a and b start, shaped as in the result; all 0 by default.
    """
    signal = flat(ecg, "the ECG")
    signal = np.where(np.isfinite(signal), signal, 0)
    if not isinstance(harmonics, int | np.integer) or harmonics < 1:
        raise InputError(f"there cannot be {harmonics} harmonics; give a whole number from 1")
    steps = step * (np.ones(harmonics) if weights is None else flat(weights, "the weights"))
    start = np.zeros((2, harmonics)) if coefficients is None else np.array(coefficients, np.float64)
    if steps.shape != (harmonics,) or start.shape != (2, harmonics) or not np.isfinite(start).all():
        raise InputError(f"the weights or coefficients do not fit; give {harmonics} and 2 by {harmonics} numbers")
    if not (steps.min() >= 0 and steps.sum() < 1):
        raise InputError("the filter would diverge; give a step from 0 whose product with the weights' sum is below 1")
    if not 0 <= floor <= 1:
        raise InputError(f"the floor is {floor}; give a number from 0 to 1")
    if gap_limit is not None and not gap_limit > 0:
        raise InputError(f"the gap limit is {gap_limit}; give a number of samples above 0")

    marks = np.unique(flat(instants, "the instants"))
    marks = marks[(marks >= 0) & (marks < len(signal))]
    if np.any(marks % 1):
        raise InputError("the instants are not whole numbers; give sample numbers, not seconds")
    limit = _usual_gap_limit(marks) if gap_limit is None else float(gap_limit)
    series = [
        run for run in np.split(marks.astype(np.int64), np.flatnonzero(np.diff(marks) >= limit) + 1) if len(run) > 1
    ]
    amplitude, phase = _amplitude_and_phase(series, len(signal), limit, floor)
    artifact, final = lms(signal, amplitude, phase, steps, start)
    kept = np.concatenate([np.empty(0, np.int64), *series])
    return CprResult(signal - artifact, artifact, amplitude, phase, final, kept, limit)


def lms(signal: Floats, amplitude: Floats, phase: Floats, steps: Floats, start: Floats) -> tuple[Floats, Floats]:
    """The artifact, and the last coefficients. `steps` holds μ·w for each harmonic."""
    orders = np.arange(1, len(steps) + 1)
    a, b = start.copy()
    artifact = np.zeros(len(signal))
    for n in np.flatnonzero(amplitude):
        in_phase = amplitude[n] * np.cos(orders * phase[n])
        quadrature = amplitude[n] * np.sin(orders * phase[n])
        artifact[n] = a @ in_phase + b @ quadrature
        update = 2 * steps * (signal[n] - artifact[n])
        a += update * in_phase
        b += update * quadrature
    return artifact, np.array([a, b])


def _usual_gap_limit(instants: Floats) -> float:
    intervals = np.diff(instants)
    return float(1.5 * intervals[intervals <= 2 * intervals.mean()].mean()) if len(intervals) else np.inf


def _amplitude_and_phase(
    series: list[NDArray[np.int64]], samples: int, gap_limit: float, floor: float
) -> tuple[Floats, Floats]:
    amplitude = np.full(samples, float(floor) if series else 0.0)
    phase = np.full(samples, 1.5 * pi)

    def write(target: Floats, start: int, values: Floats) -> None:
        places = start + np.arange(len(values))
        inside = (places >= 0) & (places < samples)
        target[places[inside]] = values[inside]

    def up(points: int) -> Floats:
        s = np.linspace(0, 1, points)
        return floor + (1 - floor) * (70 * s**9 - 315 * s**8 + 540 * s**7 - 420 * s**6 + 126 * s**5)

    for run in series:
        first, interval = run[0], run[1] - run[0]
        rise = ceil(interval / 4)
        if run is not series[0]:
            write(amplitude, first - rise, up(rise + 1))
            write(phase, first - rise, 1.5 * pi + 2 * pi * np.arange(1, rise + 2) / interval)
        else:
            phase[: first + 1] = 2 * pi * np.arange(-first, 1) / interval
            amplitude[: first + 1] = first + 1 <= gap_limit
            if first + 1 > gap_limit:
                write(amplitude, first - rise, up(rise + 1))

        for last, interval in zip(run[1:], np.diff(run), strict=True):
            write(amplitude, last - interval + 1, np.ones(interval))
            write(phase, last - interval + 1, phase[last - interval] + 2 * pi * np.arange(1, interval + 1) / interval)

        very_last = run is series[-1]
        quarter, slow = interval // 4, ceil(1.25 * interval) if very_last else int(1.25 * interval)
        turns = np.repeat([2 * pi / interval, 2 * pi / (1.25 * interval)], [quarter, slow])
        write(amplitude, last, up(quarter + slow)[::-1])
        write(phase, last if very_last else last + 1, phase[last] + np.cumsum(turns))
    return amplitude, phase
