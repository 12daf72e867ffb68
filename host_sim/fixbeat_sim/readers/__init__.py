"""Reads an ECG from a file as people save it.

`formats` opens the file as plain channels. Then `columns` picks the ECG and the clock, `sampling` settles the rate and
the gaps, and `units` finds the scale. Whatever was assumed on the way is told in the recording's notices.
"""

import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import columns, limits, names, quality, sampling, units
from fixbeat_sim.readers.formats import open_source
from fixbeat_sim.readers.memory import from_array
from fixbeat_sim.readers.source import Source
from fixbeat_sim.readers.spool import Spool
from fixbeat_sim.readers.units import check_unit
from fixbeat_sim.recording import AdcScale, Chunk, Recording

__all__ = ["from_array", "read"]

_MISSING_MARKS = (-999, -9999, 9999, -99999, -32768)  # count as such only far outside the signal


def read(
    path: str | Path,
    fs: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    aux_channel: str | int | None = None,
    scale: AdcScale | None = None,
    *,
    progress: Callable[[float], object] = lambda share: None,
) -> Recording:
    """Open WFDB, EDF, WAV, MAT, NumPy, JSON, xlsx or text; `-` is standard input.

    The rate `fs`, the `channel` (a name, or an index from 0) and the `units` (uV, mV, V or counts) are worked out
    unless given. `aux_channel` is read beside the ECG, in its own units. `scale` turns counts and an amplifier's
    volts into mV at the electrodes. Raises InputError, with the cause and the cure, rather than guess blindly.
    `progress` hears which share of a text has been parsed, from 0 to 1.
    """
    check_unit(units)
    if fs is not None:
        limits.check_rate(fs)
    file = Path(path)
    try:
        source = _open(file, is_stdin=str(path) == "-")
        source.progress.listener = progress
        return _interpret(source, file, fs, channel, units, aux_channel, scale)
    except FileNotFoundError as error:
        raise InputError("no such file or WFDB record; check the name") from error
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror or error}); check the name and the permissions") from error


def _open(path: Path, is_stdin: bool) -> Source:
    if is_stdin and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input; pipe a recording in, or name a file")
    if path.is_dir() and not is_stdin and not Path(f"{path}.hea").is_file():
        raise InputError("this is a folder; name the files in it")
    if path.is_char_device() and path.name != "stdin":
        raise InputError("this is a device, not a file; save a board's signal with fixbeat record")
    if not (is_stdin or path.is_fifo()):
        return open_source(path)
    # A pipe can be read only once, and readers go back to the start.
    directory = tempfile.TemporaryDirectory(prefix="fixbeat-", ignore_cleanup_errors=True)
    copy = Path(directory.name, "input")
    try:
        with copy.open("wb") as target, open(0 if is_stdin else path, "rb", closefd=not is_stdin) as pipe:
            shutil.copyfileobj(pipe, target)
        source = open_source(copy)
    except BaseException:
        directory.cleanup()
        raise
    weakref.finalize(source, directory.cleanup)
    return source


def _interpret(
    source: Source,
    path: Path,
    fs: float | None,
    channel: str | int | None,
    given_unit: str | None,
    aux_channel: str | int | None,
    scale: AdcScale | None,
) -> Recording:
    channels = source.channels
    aux_channel = source.aux if aux_channel is None else aux_channel
    aux = [] if aux_channel is None else [columns.find(channels, aux_channel, "--compression-channel")]
    ecg, notices = (columns.find(channels, channel, "--channel"), []) if channel is not None else _ecg(source, aux)
    sampled, native = _sample(source, [ecg, *aux], fs)
    limits.check_rate(sampled.fs)
    limits.check_length(sampled.rows, sampled.fs)

    stated_unit = channels[ecg].unit if channels[ecg].unit in units.UNITS else None
    signals = (block[:, 0] for block in native)
    is_calibrated = (given_unit or stated_unit) in names.MV_PER_UNIT  # then a look at its start is enough
    size = units.survey(islice(signals, 2), sampled.fs) if is_calibrated else None
    size = size or units.survey(signals, sampled.fs)
    if size is None:
        raise InputError("every sample is missing or invalid; check the electrodes, or choose another --channel")
    conversion = units.convert(size, given_unit, stated_unit, channels[ecg].bits, scale)

    def chunks() -> Iterator[Chunk]:
        for block in sampled.blocks():
            yield conversion.to_mv(block[:, 0]), block[:, 1] if aux else None

    assumed = [
        f"channel {columns.label(channels, ecg)} of {len(channels)}" if len(channels) > 1 else "",
        f"{sampled.fs:.6g} Hz" + (f" from {sampled.origin}" if sampled.origin else ""),
        conversion.description,
    ]
    faults = quality.faults(next(chunks())[0], sampled.fs, size.swing * conversion.mv_per_unit, conversion.rails_mv)
    name = "stdin" if str(path) == "-" else path.name
    return Recording(
        name=source.name or name,
        stem=source.name or Path(name).stem,
        format=source.format,
        files=source.files or (() if str(path) == "-" else (path,)),
        fs=sampled.fs,
        samples=sampled.rows,
        chunks=chunks,
        mv_per_unit=conversion.mv_per_unit,
        offset_units=conversion.offset_units,
        rails_mv=conversion.rails_mv,
        compressions_s=None if source.compression_rows is None else source.compression_rows / sampled.fs,
        config=source.config,
        notices=[
            "read as " + "; ".join(filter(None, assumed)),
            *notices,
            *dict.fromkeys(source.notices),
            *sampled.notices,
            *faults,
        ],
    )


def _valid(source: Source, wanted: Sequence[int]) -> Iterator[Floats]:
    """The source's blocks, with NaN for infinity and for the numbers that tables use to mean "missing"."""
    for block in source.blocks(wanted):
        block = np.where(np.abs(block) < limits.LARGEST_VALUE, block, np.nan)
        if source.lengths is None and source.config is None and (marked := np.isin(block, _MISSING_MARKS)).any():
            largest = np.where(marked, 0, np.nan_to_num(np.abs(block))).max(axis=0)
            block[marked & (np.abs(block) > 3 * largest)] = np.nan
        yield block


def _head(source: Source) -> Floats:
    """The first rows of all channels."""
    head = next(_valid(source, range(len(source.channels))), None)
    if head is None:
        raise InputError("the file holds no samples; record or export it again")
    return head


def _ecg(source: Source, aux: list[int]) -> tuple[int, list[str]]:
    others = [index for index in range(len(source.channels)) if index not in aux]
    if source.lengths is not None:  # no table, so no channel is a clock
        named = columns.named_ecg(source.channels, others)
        if named is not None or len(others) == 1 or source.format == "wfdb":
            return named if named is not None else next(iter(others), 0), []
    return columns.choose_ecg(source.channels, _head(source), set(aux))


def _sample(source: Source, wanted: list[int], fs: float | None) -> tuple[sampling.Sampled, Iterator[Floats]]:
    """The `wanted` channels on an even grid, and once more as the file holds them."""
    stated = source.channels[wanted[0]].fs
    if source.lengths is not None:
        if not (rows := source.lengths[wanted[0]]):
            raise InputError("the file holds no samples; record or export it again")
        return sampling.as_stated(lambda: _valid(source, wanted), rows, fs, stated), _valid(source, wanted)
    head = _head(source)
    clock = columns.choose_clock(source.channels, head, set(wanted))
    if clock is not None:
        blocks = _valid(source, [clock, *wanted])
        if np.isfinite(head[:, clock]).mean() > 0.99:  # then a row without a stamp is damaged, or a total
            blocks = (np.where(np.isnan(block[:, :1]), np.nan, block) for block in blocks)
        table = Spool(blocks, 1 + len(wanted))
        return sampling.by_stamps(table, source.channels[clock], fs, stated), (rows[:, 1:] for rows in table.blocks())
    table = Spool(_valid(source, wanted), len(wanted))
    why = "the time stamps do not rise" if columns.has_clock(source.channels, set(wanted)) else ""
    return sampling.as_stated(table.blocks, table.rows, fs, stated, why), table.blocks()
