"""Brings a signal of any rate to 250 Hz, chunk by chunk, without moving it in time or smearing its gaps."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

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
    resampler = Resampler(fs)
    for chunk in chunks:
        if len(ready := resampler.feed(chunk)):
            yield ready
    if len(rest := resampler.finish()):
        yield rest


class Resampler:
    """Takes a signal in blocks of any length, and gives each sample at 250 Hz as soon as it is settled."""

    def __init__(self, fs: float) -> None:
        self._up, self._down = _ratio(fs)
        self._taps = _low_pass(self._up, self._down) if self._up != self._down else np.ones(1)
        self._reach = len(self._taps) // 2 // self._up + 1  # of the filter to either side, in input samples
        self._margin = 2 * self._reach  # the stand-in for an invalid sample may lie as far again
        self._held = np.empty(0)
        self._first = 0  # the place of `_held` in the input
        self._given = 0  # samples at 250 Hz

    def feed(self, block: Floats) -> Floats:
        if self._up == self._down:
            return block
        self._held = np.concatenate([self._held, block])
        settled = self._convert_before(self._first + len(self._held) - self._margin)
        done = max(self._given * self._down // self._up - self._margin - self._first, 0)
        self._held, self._first = self._held[done:], self._first + done
        return settled

    def finish(self) -> Floats:
        return self._convert_before(self._first + len(self._held))

    def _convert_before(self, end: int) -> Floats:
        """The samples not yet given that lie before input sample `end`."""
        up, down = self._up, self._down
        start, stop = self._given, -(-end * up // down)
        if stop <= start:
            return np.empty(0)
        from scipy.signal import upfirdn

        self._given = stop
        valid = np.isfinite(self._held)
        if not valid.any():
            return np.full(stop - start, np.nan)
        signal = np.pad(np.clip(_bridged(self._held, valid), -_HUGE, _HUGE), self._reach, "edge")
        # Zeros before the taps move the filter's centre onto the grid of the output.
        skip, zeros = divmod((self._first - self._reach) * up - len(self._taps) // 2, down)
        result: Floats = upfirdn(np.pad(up * self._taps, (zeros, 0)), signal, up, down)[start - skip : stop - skip]
        if not valid.all():
            nearest = (np.arange(start, stop) * down + up // 2) // up - self._first
            result[~valid[np.minimum(nearest, len(valid) - 1)]] = np.nan
        return result


def _low_pass(up: int, down: int) -> Floats:
    from scipy.signal import firwin

    slower = max(up, down)
    taps: Floats = firwin(2 * _HALF_WIDTH * slower + 1, 1 / slower, window=("kaiser", 5.0))
    # Every phase must pass a constant exactly, or an electrode's offset would turn into a ripple.
    phase = np.arange(len(taps)) % up
    return taps / (np.bincount(phase, taps)[phase] * up)


def _bridged(signal: Floats, valid: NDArray[np.bool_]) -> Floats:
    """The nearest valid sample stands in for each invalid one, so that the edges of a gap do not ring."""
    if valid.all():
        return signal
    known = np.flatnonzero(valid)
    return signal[known[np.searchsorted((known[:-1] + known[1:]) / 2, np.arange(len(signal)))]]
