"""WFDB records, through the wfdb package."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import time
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits, names
from fixbeat_sim.readers.source import Channel, Source, reading, side_by_side

_HEADER_BYTES = 1 << 20
_FIRST_LINES = re.compile(rb"(\s*#.*\n)*\s*[-\w]+(/\d+)? +\d+ +[\d.]+.*\n(\s*#.*\n)*\s*[-\w]+\.(dat|mat) +\d")
_BITS_BY_FORMAT = {"8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12, "16": 16, "61": 16, "160": 16}
_BITS_BY_FORMAT |= {"24": 24, "32": 32}  # the other formats are compressed, so their size says nothing


def header_of(path: Path) -> Path | None:
    """The header of a record that is named by its header, by its signal file, or without an ending."""
    if not path.is_file():
        header = Path(f"{path}.hea")
        return header if header.is_file() else None
    header = path.with_suffix(".hea")
    if not header.is_file():
        if _FIRST_LINES.match(_start_of(path)[:4096]):
            raise InputError("this is a WFDB header; give it the ending .hea")
        return None
    if header == path:
        return header
    return (
        header if re.search(rb"(?m)^%b\s" % re.escape(path.name.encode(errors="replace")), _start_of(header)) else None
    )


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)


def open_wfdb(path: Path) -> Source:
    import wfdb

    record = str(path.resolve().parent / path.stem)  # absolute, so that wfdb never takes it for an address
    if path.stat().st_size > _HEADER_BYTES:
        raise InputError("the file is too large for a WFDB header; check that it is one")
    with reading("WFDB"):
        header = wfdb.rdheader(record, rd_segments=True)
        limits.check_channels(header.n_sig)
        segments = [part for part in getattr(header, "segments", [header]) if part is not None]
        first = segments[0]
        if not header.n_sig or not first.file_name:
            raise InputError("the WFDB record holds no signal; choose one that has a signal file")
        held = [_frames_held(part, path.parent) for part in segments]
        frames = header.sig_len or held[0] or 0
        signal_s = sum(part.sig_len or frames * (part is header) for part in segments) / header.fs
        limits.check_gaps(frames / header.fs - signal_s, signal_s)
        channels = [
            Channel(name or "", names.unit_in(unit or "mV"), header.fs * per_frame)
            for name, unit, per_frame in zip(first.sig_name, first.units, first.samps_per_frame, strict=True)
        ]
    # wfdb reads format 8, which holds differences, and records of unstated length only from their start.
    step = frames if "8" in first.fmt or not header.sig_len else max(1, limits.BLOCK_ROWS * 8 // max(8, header.n_sig))
    limits.check_loadable(8 * step * header.n_sig)

    def blocks(columns: Sequence[int]) -> Iterator[Floats]:
        distinct = sorted(set(columns))
        for start in range(0, frames, step):
            stop = min(start + step, frames) if header.sig_len else None
            with reading("WFDB"):
                signals = wfdb.rdrecord(record, start, stop, distinct, smooth_frames=False).e_p_signal
            yield side_by_side([signals[distinct.index(column)] for column in columns])

    files = {path, *(path.parent / name for part in segments for name in part.file_name if name != "~")}
    lengths = [frames * per_frame for per_frame in first.samps_per_frame]
    start = header.base_datetime or (None if header.base_time == time() else header.base_time)  # 0:0:0 means unknown
    return Source("wfdb", channels, blocks, lengths, path.stem, tuple(sorted(files)), is_ordered=True, start=start)


def _frames_held(header: Any, directory: Path) -> int | None:
    """The length that the signal files have room for. Refuses a header that claims more."""
    samples_per_frame: Counter[str] = Counter()
    for name, count in zip(header.file_name, header.samps_per_frame, strict=True):
        samples_per_frame[name] += count
    held = None
    for name, encoding, offset in zip(header.file_name, header.fmt, header.byte_offset, strict=True):
        if name == "~":  # a channel that this segment lacks
            continue
        if not (directory / name).is_file():
            raise InputError(f"the signal file {name} is missing; put it beside the header")
        if encoding in _BITS_BY_FORMAT:
            size_bits = 8 * ((directory / name).stat().st_size - (offset or 0))
            held = max(0, int(size_bits / _BITS_BY_FORMAT[encoding] / samples_per_frame[name] + 1e-6))
            if held < (header.sig_len or 0):
                raise InputError(
                    f"the header claims {header.sig_len} samples but {name} holds {held}; "
                    "copy the file again, or correct the header"
                )
    return held
