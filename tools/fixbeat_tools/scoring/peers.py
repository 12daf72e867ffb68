"""Desktop QRS detectors, scored under the same rules. Each has its default settings and the whole record in view."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim import readers
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_tools.scoring.records import run_record


def _sleepecg(signal_mv: Floats, fs: float) -> Any:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal_mv, fs)


def _xqrs(signal_mv: Floats, fs: float) -> Any:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal_mv, fs, verbose=False)


def _neurokit(signal_mv: Floats, fs: float) -> Any:
    from neurokit2 import ecg_clean, ecg_findpeaks

    return ecg_findpeaks(ecg_clean(signal_mv, fs), fs)["ECG_R_Peaks"]


_PACKAGES = {"sleepecg": ("sleepecg", _sleepecg), "xqrs": ("wfdb", _xqrs), "neurokit": ("neurokit2", _neurokit)}
PEERS = tuple(_PACKAGES)


def find_beats(record: Path, keywords: dict[str, Any]) -> Floats:
    """The times of the beats on a record's first channel, by the firmware or by the peer that `keywords` names."""
    name = keywords.get("detector")
    if name not in PEERS:
        return run_record(record, keywords).beats
    package, detect = _PACKAGES[name]
    if not find_spec(package):
        raise InputError(f"the detector {name} is not installed; run `pip install {package}`")
    recording = readers.read(f"{record}.hea", channel="0")
    signal_mv = recording.signal_mv
    valid = np.flatnonzero(np.isfinite(signal_mv))
    if len(valid) == 0 or np.ptp(signal_mv[valid]) == 0:
        return np.empty(0)
    bridged_mv = np.interp(np.arange(len(signal_mv)), valid, signal_mv[valid])  # no peer takes invalid samples
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return np.sort(np.asarray(detect(bridged_mv, recording.fs), float)) / recording.fs
        except (ValueError, IndexError) as error:
            raise InputError(f"{name} fails on {record} ({error}); move the record away") from error
