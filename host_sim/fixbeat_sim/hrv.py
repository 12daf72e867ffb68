"""Heart rate variability: how much the intervals between normal beats vary."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixbeat_sim import spans
from fixbeat_sim.formats import Floats

SHORTEST_S = 0.3
LONGEST_S = 2.0
FEWEST_STEPS = 15  # from one interval to the next; RMSSD over fewer is mostly chance
_NEIGHBOURS = 5  # intervals, itself among them
_FARTHEST = 0.3  # from their median. One missed beat in half an hour can double RMSSD

_BANDS_HZ = {"lf_ms2": (0.04, 0.15), "hf_ms2": (0.15, 0.4)}
_SPAN_S = 300
_SHORTEST_SPAN_S = 120
_LONGEST_HOLE_S = 10  # a longer time without usable intervals ends a span
_LEAST_COVER = 0.8  # of a span, by usable intervals; bridging more would hide too much of the fast sway
_GRID_HZ = 4


def variability(
    beats_s: Floats, kinds: NDArray[np.str_], rr_s: Floats, unusable_spans: ArrayLike, length_s: float = math.inf
) -> tuple[dict[str, float | None] | None, str]:
    """The usual measures and "", or None and the reason why there are none.

    `rr_s[i]` is the interval before beat i, NaN where the signal was unusable. `length_s` is that of the signal.
    """
    normal = kinds == "N"
    between_normal = normal & np.roll(normal, 1) & (rr_s >= SHORTEST_S) & (rr_s <= LONGEST_S)
    between_normal[:1] = False
    usable = between_normal & ~spans.overlap(unusable_spans, beats_s - rr_s, beats_s)
    under_alarms = len(_steps(rr_s, usable)) < FEWEST_STEPS <= len(_steps(rr_s, between_normal))
    usable[usable] = _is_plausible(rr_s[usable])

    rr_ms = 1000 * rr_s
    steps_ms = _steps(rr_ms, usable)
    if len(steps_ms) < FEWEST_STEPS:
        return None, _reason(len(steps_ms), under_alarms)
    sums_ms = (rr_ms[1:] + rr_ms[:-1])[usable[1:] & usable[:-1]]
    powers = _band_powers(beats_s[usable], rr_ms[usable]) if length_s >= _SHORTEST_SPAN_S else {}
    return {
        "sdnn_ms": round(float(rr_ms[usable].std(ddof=1)), 1),
        "rmssd_ms": round(float(np.sqrt(np.mean(steps_ms**2))), 1),
        "pnn50_percent": round(float(100 * np.mean(np.abs(steps_ms).round(3) > 50)), 1),
        "intervals": int(usable.sum()),
        **{band: round(powers[band], 1) if powers else None for band in _BANDS_HZ},
        "lf_hf": round(powers["lf_ms2"] / powers["hf_ms2"], 3) if round(powers.get("hf_ms2", 0), 1) else None,
        "sd1_ms": round(float(steps_ms.std(ddof=1) / np.sqrt(2)), 1),
        "sd2_ms": round(float(sums_ms.std(ddof=1) / np.sqrt(2)), 1),
    }, ""


def _band_powers(times_s: Floats, nn_ms: Floats) -> dict[str, float]:
    """The mean over spans of about five minutes, each weighted by its length. Empty where none will do."""
    powers, lengths_s = [], []
    for unbroken in np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(times_s) > _LONGEST_HOLE_S) + 1):
        for span in np.array_split(unbroken, max(round(np.ptp(times_s[unbroken]) / _SPAN_S), 1)):
            length_s = np.ptp(times_s[span]) + nn_ms[span[0]] / 1000
            # Two minutes of signal hold a little less than that between their first beat and their last.
            if length_s >= _SHORTEST_SPAN_S - 2 * LONGEST_S and nn_ms[span].sum() / 1000 >= _LEAST_COVER * length_s:
                powers.append(_span_powers(times_s[span], nn_ms[span]))
                lengths_s.append(length_s)
    return dict(zip(_BANDS_HZ, np.average(powers, 0, lengths_s).tolist(), strict=True)) if powers else {}


def _span_powers(times_s: Floats, nn_ms: Floats) -> list[float]:
    from scipy.fft import rfft, rfftfreq  # scipy.signal's periodogram would load 20 MB more
    from scipy.interpolate import CubicSpline

    grid_s = np.arange(times_s[0], times_s[-1], 1 / _GRID_HZ)
    # Straight lines would flatten the fast sway, but across a hole a spline would swing out.
    follows_hole = np.diff(times_s, prepend=times_s[0]) > 1.1 * nn_ms / 1000
    in_hole = follows_hole[np.searchsorted(times_s[:-1], grid_s)]
    even_ms = np.where(in_hole, np.interp(grid_s, times_s, nn_ms), CubicSpline(times_s, nn_ms)(grid_s))
    sway_ms = even_ms - np.polynomial.Polynomial.fit(grid_s, even_ms, 1)(grid_s)
    # Tukey's window tapers only an eighth at each end, so that nearly every beat has the same say.
    taper = np.sin(np.pi / 2 * np.minimum(4 - 4 * np.abs(np.linspace(-1, 1, len(grid_s))), 1)) ** 2
    power_ms2 = 2 * np.abs(rfft(sway_ms * taper)) ** 2 / (len(taper) * np.sum(taper**2))
    frequencies_hz = rfftfreq(len(taper), 1 / _GRID_HZ)
    return [power_ms2[(frequencies_hz >= low) & (frequencies_hz < high)].sum() for low, high in _BANDS_HZ.values()]


def _is_plausible(intervals: Floats) -> NDArray[np.bool_]:
    from scipy.ndimage import median_filter

    return np.abs(intervals / median_filter(intervals, _NEIGHBOURS, mode="mirror") - 1) <= _FARTHEST


def _steps(intervals: Floats, chosen: NDArray[np.bool_]) -> Floats:
    return np.diff(intervals)[chosen[1:] & chosen[:-1]]


def _reason(steps: int, under_alarms: bool) -> str:
    if under_alarms:
        return "nearly all of the recording is under an alarm, such as af, in which variability means nothing"
    return f"it takes {FEWEST_STEPS} pairs of successive intervals between normal beats, and there are {steps}"
