"""The files of `--out` and `--mat`."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat import __version__
from fixbeat_sim import intervals
from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts
from fixbeat_sim.result import Result
from fixbeat_tools import summary
from fixbeat_tools.console import printable

_SETTINGS_VERSION = 1
_ROWS_AT_A_TIME = 50_000
_AMPLITUDE_ONE = 4096
_IN_MILLIVOLTS = {"raw", "ecg", "artifact", "baseline", "notch50", "notch60", "lowpass", "held", "fir", "cpr"}

Writer = Callable[[Path, Result], None]


def writers(result: Result, flags: dict[str, Any]) -> dict[str, Writer]:
    """Each ending that this result can have, and what writes it. `flags` are those that shaped the result."""
    settings = {"version": _SETTINGS_VERSION, "fixbeat": __version__, "source": result.source, "flags": flags}
    settings |= {"config": result.config, "notices": result.notices}
    return {
        ".csv": _write_signals,
        ".beats.csv": _write_beats,
        ".qrs": _write_annotations,
        ".alarms.csv": _write_alarms,
        **({".intervals.csv": _write_intervals} if result.config.get("intervals") else {}),
        **({".compressions.txt": _write_compressions} if result.config["cpr"].get("source") else {}),
        ".settings.json": partial(_write_settings, settings=settings),
        ".mat": partial(_write_mat, settings=settings),
    }


def _column(result: Result, name: str, rows: slice = slice(None)) -> Floats:
    values = result.streams[name][rows]
    if name in _IN_MILLIVOLTS:
        return to_millivolts(values)
    return values / _AMPLITUDE_ONE if name == "amplitude" else values


def _write_table(path: Path, formats: dict[str, str], blocks: Iterable[list[np.ndarray]]) -> None:
    """A missing value is an empty cell."""
    row = ",".join(formats.values()) + "\n"
    with path.open("w", newline="") as file:
        file.write(",".join(formats) + "\n")
        for columns in blocks:
            cells = [cell for cells in zip(*(column.tolist() for column in columns), strict=True) for cell in cells]
            file.write((row * len(columns[0]) % tuple(cells)).replace("nan", ""))


def _write_signals(path: Path, result: Result) -> None:
    first = [name for name in ("raw", "ecg", "amplitude", "artifact") if name in result.streams]
    names = first + [name for name in result.streams if name not in first]
    blocks = (
        [np.arange(start, min(start + _ROWS_AT_A_TIME, result.samples)) / FS_HZ]
        + [_column(result, name, slice(start, start + _ROWS_AT_A_TIME)) for name in names]
        for start in range(0, result.samples, _ROWS_AT_A_TIME)
    )
    # 15 digits print a firmware's value in full with no tail, and lose next to nothing of a float model's.
    _write_table(path, {"t": "%.3f"} | dict.fromkeys(names, "%.15g"), blocks)


def _write_beats(path: Path, result: Result) -> None:
    beats = result.to_frame()
    formats = dict.fromkeys(beats, "%.3f") | {"label": "%s", "kind": "%s", "rate_bpm": "%.1f", "average_bpm": "%.0f"}
    _write_table(path, formats, [[beats[name].to_numpy() for name in formats]])


def _write_intervals(path: Path, result: Result) -> None:
    formats = dict.fromkeys(("t", *intervals.NAMES, "rr_ms", "beats"), "%.0f")
    _write_table(path, formats, [[result.measurements[name] for name in formats]])


def _write_annotations(path: Path, result: Result) -> None:
    import wfdb

    if not len(result.beats):  # wfdb refuses an empty list; the format's end mark alone is a valid file
        path.write_bytes(b"\0\0")
        return
    # wfdb takes only plain record names, and a stem may be anything.
    samples = np.rint(result.beats * FS_HZ).astype(int)
    wfdb.wrann("beats", "qrs", samples, result.kinds.tolist(), fs=FS_HZ, write_dir=str(path.parent))
    path.with_name("beats.qrs").replace(path)


def _write_alarms(path: Path, result: Result) -> None:
    rows = (f"{alarm.kind},{alarm.start:.3f},{alarm.end:.3f}\n" for alarm in result.alarms)
    path.write_text("kind,start,end\n" + "".join(rows), newline="")


def _write_compressions(path: Path, result: Result) -> None:
    np.savetxt(path, result.compressions, "%.3f")


def _write_settings(path: Path, _: Result, settings: dict[str, Any]) -> None:
    path.write_text(json.dumps(settings, indent=1) + "\n")


def _write_mat(path: Path, result: Result, settings: dict[str, Any]) -> None:
    from scipy.io import savemat

    variables = _for_matlab(summary.figures(result)) | {
        "PC": np.rint(result.compressions * FS_HZ) + 1,
        "beats": np.rint(result.beats * FS_HZ) + 1,
        "kinds": result.kinds,
        "rr_s": result.rr_s,
        "marks": result.marks,
        "alarms": _for_matlab([vars(alarm) for alarm in result.alarms]),
        "settings": json.dumps(settings),
    }
    with path.open("wb") as file:
        save = partial(savemat, file, oned_as="column", do_compression=True)
        for name, key in {"raw": "xECG", "ecg": "ecg", "amplitude": "amplitude", "artifact": "artifact"}.items():
            if name in result.streams:
                save({key: _column(result, name)})  # one at a time, since a day of each takes 170 MB
        save(variables)


def _for_matlab(value: Any) -> Any:
    """A JSON value as MATLAB's jsondecode gives it: doubles, structs, arrays of structs, and [] for null."""
    if isinstance(value, dict):
        return {key: _for_matlab(part) for key, part in value.items()}
    if isinstance(value, list) and value:
        return np.array([tuple(row.values()) for row in value], [(key, object) for key in value[0]])
    if value is None or isinstance(value, list):
        return np.empty(0)
    return printable(value) if isinstance(value, str) else float(value)
