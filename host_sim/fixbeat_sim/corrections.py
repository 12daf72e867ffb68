"""Beats that a person has corrected, in place of the monitor's. The alarms stay as the monitor raised them."""

import csv
import io
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim import rhythm, spans
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.outcome import BLINDING
from fixbeat_sim.result import Result

# WFDB's symbols for beats. Fusion, paced and unclassified beats are no early beats, so they count as N.
KIND_OF_SYMBOL = dict.fromkeys("NLRBFejn/fQ?", "N") | dict.fromkeys("VEr", "V") | dict.fromkeys("SAaJ", "S")
ENDINGS = (".beats.csv", ".atr", ".qrs")  # looked for in a folder, in this order

_SHORTEST_S = 0.05  # rows closer than this name the same beat


class Corrections(NamedTuple):
    path: Path
    times_s: Floats
    kinds: NDArray[np.str_]
    flutter: Floats  # spans that have no beats, and yet are no pause
    notices: list[str]


def read(path: Path, stem: str, fs: float) -> Corrections:
    """A table of beats, WFDB annotations, or a folder that has one of them for `stem`. `fs` is the recording's."""
    if path.is_dir():
        found = [file for ending in ENDINGS if (file := path / (stem + ending)).is_file()]
        if not found:
            raise InputError(f"{path} has no {stem}.beats.csv, .atr or .qrs; put the corrected beats there")
        path = found[0]
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); name a .beats.csv or WFDB annotations") from error
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return _from_table(path, content)
    if not content.endswith(b"\0\0"):  # the end mark of an annotation file
        raise InputError(f"{path} holds no WFDB annotations, or is cut off; name a file such as 100.atr, or a .csv")
    return _from_annotations(path, fs)


def _from_table(path: Path, content: bytes) -> Corrections:
    """A spreadsheet may have saved it with another separator, decimal commas or empty rows."""
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    try:
        names, *rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=separator)) or [[]]
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}); save it as CSV") from error
    names = [name.strip().lower() for name in names]
    if "t" not in names or not {"kind", "label"} & set(names):
        raise InputError(f"{path} needs the columns t and kind; start from the .beats.csv that --out writes")
    times_s, kinds, conflicts = [], [], 0
    for number, cells in enumerate(rows, 2):
        row = dict(zip(names, map(str.strip, cells), strict=False))
        if not any(row.values()):
            continue
        symbol = row.get("kind") or row.get("label", "")
        kind, time_s = KIND_OF_SYMBOL.get(symbol.upper()), _seconds(row.get("t", ""))
        if kind is None or not math.isfinite(time_s):
            raise InputError(f"line {number} of {path} is no beat; give t in seconds, and a kind of N, V or S")
        conflicts += bool(row.get("label")) and (row["label"].upper() == "V") != (kind == "V")
        times_s.append(time_s)
        kinds.append(kind)
    notices = [f"label and kind disagree in {conflicts} row(s) of {path.name}; the kind counts"] if conflicts else []
    return Corrections(path, np.array(times_s), np.array(kinds, "U1"), np.empty((0, 2)), notices)


def _seconds(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _from_annotations(path: Path, fs: float) -> Corrections:
    import wfdb

    try:
        found = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(f"{path} holds no sound WFDB annotations; name a file such as 100.atr, or a .csv") from error
    times_s, symbols = found.sample / (found.fs or fs), np.array(found.symbol, str)
    is_beat = np.isin(symbols, list(KIND_OF_SYMBOL))
    opens_s, closes_s = times_s[symbols == "["], np.append(times_s[symbols == "]"], np.inf)
    flutter = np.column_stack([opens_s, closes_s[np.searchsorted(closes_s, opens_s)]])
    kinds = np.array([KIND_OF_SYMBOL[symbol] for symbol in symbols[is_beat]], "U1")
    return Corrections(path, times_s[is_beat], kinds, flutter, [])


def apply(result: Result, corrections: Corrections) -> Result:
    name = corrections.path.name
    notices = [f"the beats are those of {name}; the alarms are still the monitor's own", *corrections.notices]
    order = np.argsort(corrections.times_s, kind="stable")
    times_s = corrections.times_s[order]
    is_inside = (times_s >= 0) & (times_s <= result.length_s)
    is_new = np.diff(times_s, prepend=-np.inf) >= _SHORTEST_S
    for kept, why in ((is_inside, f"outside the input's 0 to {result.length_s:g} s"), (is_new, "listed twice")):
        if not kept.all():
            notices.append(f"ignored {np.sum(~kept)} of the {len(kept)} beats of {name}: {why}")
    beats_s = np.minimum(times_s[is_inside & is_new], (result.samples - 1) / FS_HZ)
    kinds = corrections.kinds[order][is_inside & is_new]

    unusable = _unusable(result, corrections.flutter)
    rr_s = np.where(spans.overlap(unusable, *spans.between(beats_s)), np.nan, rhythm.intervals(beats_s))
    return replace(
        result,
        beats=beats_s,
        labels=np.where(kinds == "V", "V", "N"),
        judged_kinds=kinds,
        rr_s=rr_s,
        average_bpm=rhythm.rolling_bpm(rr_s),
        notices=result.notices + notices,
        beats_from=name,
    )


def _unusable(result: Result, flutter: Floats) -> Floats:
    """Where the monitor knew no intervals. A file that marks flutter knows better than `vf` how long that lasted."""
    # A person may place the same beat a little to one side, which must not spoil the next interval too.
    inward_s = np.array([_SHORTEST_S, -_SHORTEST_S])
    unknown = np.column_stack(spans.between(result.beats))[np.isnan(result.rr_s)] + inward_s
    unknown = np.vstack([unknown[unknown[:, 0] < unknown[:, 1]], result.under(*BLINDING)])
    if len(flutter):
        unknown = unknown[~spans.overlap(result.under("vf"), *unknown.T)]
    return np.vstack([unknown, flutter])
