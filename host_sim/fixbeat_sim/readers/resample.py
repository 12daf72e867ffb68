"""Brings a signal of any rate to 250 Hz, chunk by chunk, without moving it in time or smearing its gaps."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats

MIN_FS_HZ = 100
MAX_FS_HZ = 200_000
_HALF_WIDTH = 10  # of the filter, in samples of the slower rate
_HUGE = 1e12  # beyond any signal, and far from overflowing a sum


def _ratio(fs: float) -> tuple[int, int]:
    """Up and down factors, close enough to keep time within a few milliseconds an hour."""
    # A logger set to 100 Hz may measure a little slower.
    if not MIN_FS_HZ * 0.99 <= fs <= MAX_FS_HZ:
        raise InputError(f"a rate of {fs:g} Hz cannot be used; an ECG needs {MIN_FS_HZ} to {MAX_FS_HZ} Hz (check --fs)")
    exact = Fraction(FS_HZ) / Fraction(float(fs))
    for limit in (10**3, 10**4, 10**5):
        ratio = exact.limit_denominator(limit)
        if abs(ratio / exact - 1) < 1e-7:
            break
    return ratio.numerator, ratio.denominator


def resampled_length(samples: int, fs: float) -> int:
    up, down = _ratio(fs)
    return -(-samples * up // down)


def resample(signal: Floats, fs: float) -> Floats:
    """A whole signal at 250 Hz."""
    return np.concatenate([np.empty(0), *resample_chunks([signal], fs)])


def resample_chunks(chunks: Iterable[Floats], fs: float) -> Iterator[Floats]:
    """The signal at 250 Hz, the same however it is cut. Invalid samples stay NaN."""
    up, down = _ratio(fs)
    if up == down:
        yield from chunks
        return
    taps = _low_pass(up, down)
    # Each piece starts on a sample of both rates, and sees enough on either side to fill a gap and then filter.
    margin = down * math.ceil(len(taps) / up / down + 1)
    held = np.empty(0)
    done = 0  # samples at the start of `held` that are only there as the margin
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        ready = (len(held) - margin) // down * down
        if ready >= done + 4 * margin:
            yield _convert(held, up, down, taps)[done * up // down : ready * up // down]
            held, done = held[ready - margin :], margin
    if len(held) > done:
        yield _convert(held, up, down, taps)[done * up // down :]


def _low_pass(up: int, down: int) -> Floats:
    from scipy.signal import firwin

    slower = max(up, down)
    taps: Floats = firwin(2 * _HALF_WIDTH * slower + 1, 1 / slower, window=("kaiser", 5.0))
    # Every phase must pass a constant exactly, or an electrode's offset would turn into a ripple.
    phase = np.arange(len(taps)) % up
    return taps / (np.bincount(phase, taps)[phase] * up)


def _convert(signal: Floats, up: int, down: int, taps: Floats) -> Floats:
    from scipy.signal import resample_poly

    valid = np.isfinite(signal)
    result: Floats
    if not valid.any():
        return np.full(-(-len(signal) * up // down), np.nan)
    if not valid.all():  # the nearest valid sample stands in, so that the edges of a gap do not ring
        known = np.flatnonzero(valid)
        signal = signal[known[np.searchsorted((known[:-1] + known[1:]) / 2, np.arange(len(signal)))]]
    result = resample_poly(np.clip(signal, -_HUGE, _HUGE), up, down, window=taps, padtype="edge")
    if not valid.all():
        nearest = (np.arange(len(result)) * down + up // 2) // up
        result[~valid[np.minimum(nearest, len(valid) - 1)]] = np.nan
    return result
