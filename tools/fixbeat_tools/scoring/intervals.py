"""Task `intervals`: are PR, QRS and QT those that cardiologists marked? For ludb and the QT Database."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim import readers
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.recording import Recording
from fixbeat_sim.simulate import as_recording, simulate
from fixbeat_sim.synthetic.amplifier import through_ad8232
from fixbeat_tools.scoring.records import ENGINE, on_all_cores, read_annotations
from fixbeat_tools.scoring.table import Row, Table, percent

PEERS = {"neurokit": "dwt", "neurokit-prominence": "prominence"}  # its default method, and its best
_TOLERANCES_MS = {"pr": 20, "qrs": 20, "qt": 30}
_CHANNELS = {"i": 0, "ii": 1, "man": 0, "q1c": 0}  # by the ending of the file that holds their marks


@dataclass(frozen=True)
class Lead:
    record: Path
    ending: str
    channel: int

    def read(self) -> Recording:
        return readers.read(f"{self.record}.hea", channel=str(self.channel))

    def marks(self) -> tuple[Floats, Floats]:
        """Each marked beat's time, and a row with its start of P, start and end of QRS, and end of T, or NaN."""
        found = read_annotations(self.record, self.ending)
        symbols, times_s = ["", *found.symbols, ""], [np.nan, *found.times_s, np.nan]
        beats: list[list[float]] = []
        p_start_s = np.nan
        for k, symbol in enumerate(found.symbols, 1):
            start_s = times_s[k - 1] if symbols[k - 1] == "(" else np.nan
            end_s = times_s[k + 1] if symbols[k + 1] == ")" else np.nan
            if symbol == "p":
                p_start_s = start_s
            elif symbol == "t" and beats:
                beats[-1][-1] = end_s
            elif symbol not in "()tu":
                beats.append([times_s[k], p_start_s, start_s, end_s, np.nan])
                p_start_s = np.nan
        table = np.reshape(beats, (-1, 5))
        return table[:, 0], table[:, 1:]


def marked_leads(directory: Path) -> list[Lead]:
    leads = [
        Lead(header.with_suffix(""), ending, channel)
        for header in sorted(directory.glob("*.hea"))
        for ending, channel in _CHANNELS.items()
        if header.with_suffix(f".{ending}").exists()
    ]
    if not leads:
        raise InputError(f"{directory} holds no record with marked waves (.i, .ii, .man or .q1c); name ludb or qtwaves")
    return leads


def usual(values: Floats) -> float:
    """The median, where at least half of the values are known; else NaN."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if 2 * len(known) >= len(values) > 0 else np.nan


def _lengths_ms(marks_s: Floats) -> Floats:
    """A row each for PR, QRS and QT."""
    p_start, qrs_start, qrs_end, t_end = 1000 * marks_s.T
    return np.array([qrs_start - p_start, qrs_end - qrs_start, t_end - qrs_start]).round(3)


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    if keywords.get("detector") in PEERS and not find_spec("neurokit2"):
        raise InputError("NeuroKit2 is not installed; run `pip install neurokit2`")
    return table(on_all_cores(partial(score_lead, keywords=keywords), marked_leads(directory)))


def score_lead(lead: Lead, keywords: dict[str, Any]) -> tuple[Row, Row]:
    """A row for the lead as it was recorded, and one for the same through the amplifier."""
    marked_ms = _lengths_ms(lead.marks()[1])
    recording = lead.read()
    amplified = as_recording(through_ad8232(recording.signal_mv, recording.fs), recording.fs)

    def row_of(version: Recording) -> Row:
        row: Row = {"record": f"{lead.record.name}.{lead.ending}"}
        for name, marked, found in zip(_TOLERANCES_MS, marked_ms, _measure(version, keywords), strict=True):
            row |= {f"marked_{name}_ms": _or_none(usual(marked)), f"{name}_ms": found}
        return row | {"marked_p_waves": int(np.isfinite(marked_ms[0]).sum())}

    return row_of(recording), row_of(amplified)


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 1)


def _measure(recording: Recording, keywords: dict[str, Any]) -> list[float | None]:
    if keywords.get("detector") in PEERS:
        return _neurokit(recording, PEERS[keywords["detector"]])
    found = simulate(Job(recording, **keywords), ENGINE, keep=()).intervals
    return [found[f"{name}_ms"] for name in _TOLERANCES_MS]


def _neurokit(recording: Recording, method: str) -> list[float | None]:
    """The medians over all the beats in which it finds both marks."""
    from neurokit2 import ecg_clean, ecg_delineate, ecg_peaks

    fs = round(recording.fs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            cleaned = ecg_clean(recording.signal_mv, fs)
            waves = ecg_delineate(cleaned, ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"], fs, method)[1]
            marks = np.array(
                [waves[f"ECG_{name}"] for name in ("P_Onsets", "R_Onsets", "R_Offsets", "T_Offsets")], float
            )
        except (ValueError, IndexError, KeyError, ZeroDivisionError):  # as on a lead in which it finds too few beats
            return [None] * 3
        return [_or_none(np.nanmedian(lengths)) for lengths in _lengths_ms(marks.T / fs)]


def table(scored: Sequence[tuple[Row, Row]]) -> Table:
    plain, amplified = map(list, zip(*scored, strict=True))
    totals = [{"signal": "as recorded"} | total(plain), {"signal": "through an AD8232"} | total(amplified)]
    return Table(plain, total(plain), {"amplifier": totals})


def total(rows: list[Row]) -> Row:
    pooled: Row = {}
    for name, tolerance_ms in _TOLERANCES_MS.items():
        pairs = [(row[f"{name}_ms"], row[f"marked_{name}_ms"]) for row in rows if row[f"marked_{name}_ms"]]
        errors_ms = np.array([found - marked for found, marked in pairs if found is not None])
        pooled |= {
            f"{name}_right_percent": percent(int(np.sum(np.abs(errors_ms) <= tolerance_ms)), len(pairs)),
            f"{name}_mean_ms": _or_none(errors_ms.mean()) if len(errors_ms) else None,
            f"{name}_sd_ms": _or_none(errors_ms.std()) if len(errors_ms) else None,
        }
    silent = [row["pr_ms"] is None for row in rows if not row["marked_p_waves"]]
    return pooled | {"no_p_no_pr_percent": percent(sum(silent), len(silent))}
