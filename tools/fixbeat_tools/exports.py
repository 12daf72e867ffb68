"""The files of `--out`."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts
from fixbeat_sim.result import Result

_ROWS_AT_A_TIME = 50_000
_AMPLITUDE_ONE = 4096
_IN_MILLIVOLTS = {"raw", "ecg", "artifact", "baseline", "notch50", "notch60", "lowpass", "held", "fir", "cpr"}

Writer = Callable[[Path, Result], None]


def writers(input_format: str) -> dict[str, Writer]:
    """Each ending that this input gets, and what writes it."""
    always = {".csv": _write_signals, ".beats.csv": _write_beats, ".qrs": _write_annotations}
    return always | ({".mat": _write_mat} if input_format == "mat" else {})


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


def _write_annotations(path: Path, result: Result) -> None:
    import wfdb

    if not len(result.beats):  # wfdb refuses an empty list; the format's end mark alone is a valid file
        path.write_bytes(b"\0\0")
        return
    # wfdb takes only plain record names, and a stem may be anything.
    samples = np.rint(result.beats * FS_HZ).astype(int)
    wfdb.wrann("beats", "qrs", samples, result.kinds.tolist(), fs=FS_HZ, write_dir=str(path.parent))
    path.with_name("beats.qrs").replace(path)


def _write_mat(path: Path, result: Result) -> None:
    from scipy.io import savemat

    names = {"raw": "xECG", "ecg": "ecg", "amplitude": "amplitude", "artifact": "artifact"}
    signals = {key: _column(result, name) for name, key in names.items() if name in result.streams}
    from_one = {"PC": np.rint(result.compressions * FS_HZ) + 1, "beats": np.rint(result.beats * FS_HZ) + 1}
    savemat(path, signals | from_one | {"fs": float(FS_HZ)}, oned_as="column", do_compression=True)
