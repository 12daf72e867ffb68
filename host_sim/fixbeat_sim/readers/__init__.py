"""Reads an ECG from a file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.recording import AdcScale, Chunk, Recording

MV_PER_UNIT = {"uV": 0.001, "mV": 1.0, "V": 1000.0}
CHUNK_SAMPLES = 1 << 18


def read(
    path: str | Path,
    fs: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    aux_channel: str | int | None = None,
    scale: AdcScale | None = None,
) -> Recording:
    """Open a WFDB record, or text with one value a line."""
    path = Path(path)
    header = path if path.suffix == ".hea" else Path(f"{path}.hea")
    if header.is_file():
        return _read_wfdb(header, fs, channel, aux_channel)
    if fs is None:
        raise InputError("the file holds no sample rate; give it with --fs")
    try:
        values = np.loadtxt(path, ndmin=1)
    except (OSError, ValueError) as error:
        raise InputError(f"{error}; give a WFDB record, or text with one value a line") from error
    mv_per_unit = MV_PER_UNIT.get(units or "mV", scale.mv_per_count if scale else 0.001)
    chunk = (values * mv_per_unit, None)
    return Recording(path.name, path.stem, "text", (path,), fs, len(values), lambda: iter([chunk]), mv_per_unit)


def _read_wfdb(path: Path, fs: float | None, channel: str | int | None, aux_channel: str | int | None) -> Recording:
    import wfdb

    record = str(path.with_suffix(""))
    header = wfdb.rdheader(record)
    wanted = [channel or 0] + ([] if aux_channel is None else [aux_channel])
    columns = [header.sig_name.index(name) if name in header.sig_name else int(name) for name in wanted]

    def chunks() -> Iterator[Chunk]:
        for start in range(0, header.sig_len, CHUNK_SAMPLES):
            block = wfdb.rdrecord(record, start, min(start + CHUNK_SAMPLES, header.sig_len), columns).p_signal
            yield block[:, 0], block[:, 1] if len(columns) > 1 else None

    files = (path, *(path.with_name(name) for name in set(header.file_name)))
    return Recording(path.stem, path.stem, "wfdb", files, fs or header.fs, header.sig_len, chunks)
