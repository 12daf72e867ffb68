"""Turns what a user knows of the compressions, instants or a sensor's signal, into the firmware's input `aux`."""

import codecs
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.readers.resample import resample, resampled_length

_INSTANTS = load("cpython", "fixbeat.cpr.instants")
_LIMIT_COUNTS = 32767
_COARSE_COUNTS = 64  # whole numbers that span less than this are no ADC's counts


def flat(values: ArrayLike, what: str) -> Floats:
    """A row or a column of numbers as a flat array."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot read {what} ({error}); give an array of numbers") from error
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"cannot use {what} with shape {array.shape}; give a flat array")
    return array.reshape(-1)


def read_instants(path: Path) -> Floats:
    """Seconds, one a line, with a decimal point or comma. A heading, blank lines and # comments are skipped."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); name a text file of compression times") from error
    encoding = "utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
    lines = (line.partition("#")[0].strip(" \t,;") for line in content.decode(encoding, "replace").splitlines())
    filled = [(number, text) for number, text in enumerate(lines, 1) if text]
    instants_s = []
    for number, text in filled:
        try:
            instants_s.append(float(text.replace(",", ".")))
        except ValueError:
            if number != filled[0][0] or not (text.lstrip('"')[:1].isalpha() and text.isprintable()):
                raise InputError(f"line {number} of {path} is not a time; give seconds, one number a line") from None
    return np.array(instants_s, np.float64)


def marks(instants_s: Floats, samples: int, notices: list[str]) -> Ints:
    """1 at each usable instant. Whatever is put right or left out gets a notice."""

    def tell(count: int, what: str) -> None:
        if count:
            notices.append(f"ignored {count} of {len(instants_s)} compression instants: {what}")

    finite_s = instants_s[np.isfinite(instants_s)]
    tell(len(instants_s) - len(finite_s), "not a finite number")
    if np.any(finite_s[1:] < finite_s[:-1]):
        notices.append("the compression instants are out of order; sorted them")
    places = np.rint(np.clip(np.sort(finite_s), -1, samples) * FS_HZ).astype(np.int64)
    inside = places[(places >= 0) & (places < samples)]
    hint = "; are they in seconds?" if 2 * len(inside) < len(places) and not np.any(finite_s % 1) else ""
    tell(len(places) - len(inside), f"outside the input's 0 to {samples / FS_HZ:g} s{hint}")
    kept: list[int] = []
    for place in inside.tolist():
        if not kept or place - kept[-1] >= _INSTANTS.SHORTEST_SAMPLES:
            kept.append(place)
    tell(len(inside) - len(kept), f"repeated, or within {_INSTANTS.SHORTEST_SAMPLES / FS_HZ:g} s of the one before")
    if len(kept) < 2:
        notices.append(f"there is {'only one' if kept else 'no'} compression instant, so no artifact is removed")
    elif np.diff(kept).min() >= _INSTANTS.PAUSE_SAMPLES:
        notices.append("the compression instants are too far apart to form a series, so no artifact is removed")
    aux = np.zeros(samples, np.int32)
    aux[kept] = 1
    return aux


def is_switch(signal: Floats) -> bool:
    """Whether a signal holds only a pin's levels, 0 and 1."""
    return bool(np.all((signal == 0) | (signal == 1) | np.isnan(signal)))


def channel(signal: Floats, fs: float, samples: int, notices: list[str]) -> Ints:
    """A sensor's signal at 250 Hz in 16 bits. An ADC's counts pass as they are; any other unit is scaled to fit."""
    if resampled_length(len(signal), fs) != samples:
        raise InputError("the compression signal and the ECG differ in length; give both at one rate, over one span")
    valid = np.isfinite(signal)
    known = signal[valid]
    if len(known) == 0 or known.min() == known.max():
        notices.append("the compression channel never changes, so no artifact is removed")
        return np.zeros(samples, np.int32)
    if not valid.all():
        notices.append(f"{np.count_nonzero(~valid) / fs:g} s of the compression channel are invalid; bridged them")
    if is_switch(signal):
        return (resample(np.nan_to_num(signal), fs) > 0.5).astype(np.int32)
    if np.any(known % 1) or np.abs(known).max() > _LIMIT_COUNTS or np.ptp(known) < _COARSE_COUNTS:
        known = known / np.abs(known).max()
        known -= np.median(known)
        known *= _LIMIT_COUNTS / np.abs(known).max()
    bridged = np.interp(np.arange(len(signal)), np.flatnonzero(valid), known)
    return np.rint(np.clip(resample(bridged, fs), -_LIMIT_COUNTS - 1, _LIMIT_COUNTS)).astype(np.int32)
