"""FIR design by frequency sampling, and what a design reaches."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.options.fir_table import ACCUMULATOR_LIMIT, MAX_SHIFT, MAX_TAPS, FirTable, check_fir, worst_sum

Band = tuple[float, float]  # from and to, in Hz, both included
NYQUIST_HZ = FS_HZ / 2
MIN_TAPS = 3

# scipy's name for each window, and half the width of its main lobe in steps of fs / taps: how far it smears an edge.
WINDOWS = {
    "triangle": ("bartlett", 2),
    "rectangle": ("boxcar", 1),
    "hann": ("hann", 2),
    "hamming": ("hamming", 2),
    "blackman": ("blackman", 3),
}


@dataclass(frozen=True)
class BandGain:
    """Gains in dB over one band. `worst` leaves out the transitions, and is None where they fill the band."""

    band: Band
    stop: bool
    middle_db: float
    worst_db: float | None


@dataclass(frozen=True)
class Design:
    stops: list[Band]  # in order, none overlapping
    window: str
    coefficients: Floats
    table: FirTable

    @property
    def rounded(self) -> Floats:
        """The coefficients that the integer table stands for."""
        return np.array(self.table["taps"]) / 2.0 ** self.table["shift"]

    @property
    def transition_hz(self) -> float:
        return WINDOWS[self.window][1] * FS_HZ / len(self.coefficients)

    @property
    def headroom_bits(self) -> float:
        return float(np.log2(ACCUMULATOR_LIMIT / worst_sum(self.table)))

    def gains(self, coefficients: Floats) -> list[BandGain]:
        """What `coefficients` reach in each pass band and stop band, from 0 Hz up."""
        edges = [0.0, *(edge for band in self.stops for edge in band), NYQUIST_HZ]
        found = []
        for k, (low, high) in enumerate(pairwise(edges)):
            if low == high:
                continue
            stop = k % 2 == 1
            first = low + self.transition_hz if low > 0 else low
            last = high - self.transition_hz if high < NYQUIST_HZ else high
            inner = gain_db(coefficients, np.linspace(first, last, 2000))
            worst = float(inner.max() if stop else inner[np.abs(inner).argmax()]) if first <= last else None
            found.append(BandGain((low, high), stop, float(gain_db(coefficients, [(low + high) / 2])[0]), worst))
        return found


def gain_db(coefficients: ArrayLike, frequencies_hz: ArrayLike) -> Floats:
    from scipy.signal import freqz

    _, response = freqz(coefficients, worN=np.asarray(frequencies_hz, float), fs=FS_HZ)
    return 20 * np.log10(np.maximum(np.abs(response), 1e-10))


def merged(stops: list[Band]) -> list[Band]:
    """The same frequencies as bands that are in order and do not touch."""
    bands: list[Band] = []
    for low, high in sorted(stops):
        if not 0 <= low < high <= NYQUIST_HZ:
            raise InputError(f"cannot stop {low:g} to {high:g} Hz; a band runs upward, within 0 to {NYQUIST_HZ:g} Hz")
        if bands and low <= bands[-1][1]:
            bands[-1] = (bands[-1][0], max(high, bands[-1][1]))
        else:
            bands.append((low, high))
    return bands


def ideal_response(stops: list[Band], taps: int) -> Floats:
    """0 in the stop bands and 1 elsewhere, at the frequencies k * fs / taps up to half of fs."""
    frequencies_hz = np.arange(taps // 2 + 1) * FS_HZ / taps
    response = np.ones(len(frequencies_hz))
    for low, high in stops:
        inside = (low <= frequencies_hz) & (frequencies_hz <= high)
        if not inside.any():
            raise InputError(
                f"{taps} taps sample the response every {FS_HZ / taps:.3g} Hz, and no sample falls in {low:g} to "
                f"{high:g} Hz; use more taps or a wider band"
            )
        response[inside] = 0
    if not response.any():
        raise InputError(f"with {taps} taps no frequency is left to pass; use more taps or a wider pass band")
    return response


def frequency_sampling(stops: list[Band], taps: int, window: str) -> Floats:
    """Mirror the ideal response, take its inverse FFT, centre that on tap `taps // 2`, and apply the window."""
    from scipy.signal import get_window

    centred = np.fft.fftshift(np.fft.irfft(ideal_response(stops, taps), taps))
    # An even length needs the periodic window: that is the one whose top lies on the centre tap.
    return centred * get_window(WINDOWS[window][0], taps, fftbins=taps % 2 == 0)


def quantise(coefficients: Floats, shift: int | None = None) -> FirTable:
    """Round to `shift` fractional bits: by default, to the most that cannot overflow."""
    for bits in range(MAX_SHIFT, -1, -1) if shift is None else [shift]:
        table = FirTable(taps=[round(value * 2**bits) for value in coefficients.tolist()], shift=bits)
        if worst_sum(table) <= ACCUMULATOR_LIMIT:
            break
    return table


def design_fir(stops: list[Band], taps: int, window: str = "triangle", shift: int | None = None) -> Design:
    if not MIN_TAPS <= taps <= MAX_TAPS:
        raise InputError(f"cannot design {taps} taps; give --taps from {MIN_TAPS} to {MAX_TAPS}")
    if shift is not None and not 0 <= shift <= MAX_SHIFT:
        raise InputError(f"cannot shift by {shift}; give --shift from 0 to {MAX_SHIFT}, or leave it out")
    stops = merged(stops)
    coefficients = frequency_sampling(stops, taps, window)
    table = quantise(coefficients, shift)
    check_fir(table, "this design")
    return Design(stops, window, coefficients, table)
