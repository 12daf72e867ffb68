"""Reads an ECG from a file as people save it.

`formats` opens the file as plain channels. Then `columns` picks the ECG and the clock, `order` and `sampling` settle
the rate and the gaps, `values` mends spoilt numbers, and `units` finds the scale. Whatever was assumed on the way is
told in the recording's notices.
"""

import errno
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import (
    columns,
    likeness,
    limits,
    names,
    order,
    packets,
    quality,
    sampling,
    starts,
    units,
    values,
)
from fixbeat_sim.readers.memory import from_array
from fixbeat_sim.readers.opening import COMPRESSED_ENDINGS, open_named
from fixbeat_sim.readers.source import Source
from fixbeat_sim.readers.spool import Spool
from fixbeat_sim.readers.units import check_unit
from fixbeat_sim.recording import AdcScale, Chunk, Recording

__all__ = ["from_array", "read"]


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
    `progress` hears of each further share of a long text that has been parsed; the shares add up to 1.
    """
    check_unit(units)
    if fs is not None:
        limits.check_rate(fs)
    file = Path(path)
    try:
        source = open_named(file, str(path) == "-", channel if isinstance(channel, str) else None, progress)
        return _interpret(source, file, fs, channel, units, aux_channel, scale)
    except FileNotFoundError as error:
        raise InputError("no such file or WFDB record; check the name") from error
    except OSError as error:
        cause = f" ({error.strerror})" if error.strerror else ""
        cure = "set TMPDIR to a disk with room" if error.errno == errno.ENOSPC else "check the name and the permissions"
        raise InputError(f"cannot read it{cause}; {cure}") from error


def _interpret(
    source: Source,
    path: Path,
    fs: float | None,
    channel: str | int | None,
    given_unit: str | None,
    aux_channel: str | int | None,
    scale: AdcScale | None,
) -> Recording:
    head = cache(partial(_head, source))
    if source.lengths is None and channel is None and (joined := packets.from_columns(source, head())):
        source, head = joined, cache(partial(_head, joined))
    channels = source.channels
    aux_channel = source.aux if aux_channel is None else aux_channel
    aux = [] if aux_channel is None else [columns.find(channels, aux_channel, "--compression-channel")]
    if channel is None:
        ecg, notices = _ecg(source, aux, head, fs)
    else:
        ecg, notices = columns.find(channels, channel, "--channel"), []
    sampled, native = _sample(source, [ecg, *aux], fs, head)
    limits.check_rate(sampled.fs)
    limits.check_length(sampled.rows, sampled.fs)

    stated_unit = channels[ecg].unit if channels[ecg].unit in units.UNITS else None
    signals = (block[:, 0] for block in native)
    is_calibrated = (given_unit or stated_unit) in names.MV_PER_UNIT  # then a look at its start is enough
    size = units.survey(islice(signals, 2), sampled.fs) if is_calibrated else None
    if size is None or size.samples < quality.SHORTEST_S * sampled.fs:
        size = units.survey(signals, sampled.fs) or size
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
    faults += quality.too_short(size.samples, sampled.fs, columns.label(channels, ecg))
    name = "stdin" if str(path) == "-" else path.name
    unpacked_name = Path(name).stem if name.lower().endswith(COMPRESSED_ENDINGS) else name
    return Recording(
        name=source.name or name,
        stem=source.name or Path(unpacked_name).stem,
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
        marks_s=source.marks_s,
        start=source.start,
        notices=[
            "read as " + "; ".join(filter(None, assumed)),
            *notices,
            *dict.fromkeys(source.notices),
            *sampled.notices,
            *faults,
        ],
    )


def _is_plain_table(source: Source) -> bool:
    """Other formats have ways of their own to store a sign or a gap, and a board's recording must replay exactly."""
    return source.lengths is None and source.config is None


def _valid(source: Source, wanted: Sequence[int], notices: list[str] | None = None) -> Iterator[Floats]:
    """The source's blocks, with NaN for infinity and for the numbers that tables use to mean "missing"."""
    blocks = (np.where(np.abs(block) < limits.LARGEST_VALUE, block, np.nan) for block in source.blocks(wanted))
    if not _is_plain_table(source):
        return blocks
    return values.signed(map(values.unmarked, blocks), [] if notices is None else notices)


def _head(source: Source) -> Floats:
    """The first rows of all channels."""
    head = next(_valid(source, range(len(source.channels))), None)
    if head is None:
        raise InputError("the file holds no samples; record or export it again")
    return head


def _ecg(source: Source, aux: list[int], head: Callable[[], Floats], fs: float | None) -> tuple[int, list[str]]:
    """The first channel that is named as an ECG and is not flat; else the one that looks like an ECG."""
    channels = source.channels
    others = [index for index in range(len(channels)) if index not in aux]
    named = [others[place] for place in names.ecgs_among([channels[index].name for index in others])]
    unnamed = [index for index in others if index not in named and not names.is_other(channels[index].name)]
    if source.lengths is not None and len(others) == 1 and (named or unnamed):
        return others[0], []

    def is_still(signal: Floats) -> bool:
        return likeness.is_flat(signal) or (not source.is_ordered and likeness.is_stepwise(signal))

    def is_flat(index: int) -> bool:
        is_flat_at_first = source.lengths is not None or is_still(head()[:, index])
        return is_flat_at_first and all(is_still(block[:, 0]) for block in _valid(source, [index]))

    candidates = named + unnamed if source.is_ordered else named
    flat = list(takewhile(is_flat, candidates))
    notices: list[str] = []
    if candidates[len(flat) :]:
        ecg = candidates[len(flat)]
    elif flat and source.is_ordered:
        ecg = flat[0]
    else:
        fs = fs or sampling.rough_rate(channels, head())
        ecg, notices = columns.choose_ecg(channels, head(), set(aux), flat, fs)
    return ecg, [f"{columns.label(channels, index)} is flat" for index in flat[:3]] + notices


def _sample(
    source: Source, wanted: list[int], fs: float | None, head: Callable[[], Floats]
) -> tuple[sampling.Sampled, Iterator[Floats]]:
    """The `wanted` channels on an even grid, and once more as the file holds them."""
    stated = source.channels[wanted[0]].fs
    if source.lengths is not None:
        if not (rows := source.lengths[wanted[0]]):
            raise InputError("the file holds no samples; record or export it again")
        return sampling.as_stated(lambda: _valid(source, wanted), rows, fs, stated), _valid(source, wanted)
    stated = stated or columns.stated_rate(source.channels, head())
    has_other_rows = columns.has_other_rows(head(), wanted[0])
    own_rows = head()[np.isfinite(head()[:, wanted[0]])] if has_other_rows else head()
    clock = columns.choose_clock(source.channels, own_rows, set(wanted))
    blocks = _valid(source, wanted if clock is None else [clock, *wanted], source.notices)
    if clock is None:
        table = Spool(blocks, len(wanted))
        why = "the time stamps do not rise" if columns.has_clock(source.channels, set(wanted)) else ""
        sampled = sampling.as_stated(table.blocks, table.rows, fs, stated, why)
    else:
        if has_other_rows:  # the stamps will still show any sample that is truly missing
            blocks = (block[np.isfinite(block[:, 1])] for block in blocks)
        if np.isfinite(own_rows[:, clock]).mean() > 0.99:  # then a row without a stamp is damaged, or a total
            blocks = (np.where(np.isnan(block[:, :1]), np.nan, block) for block in blocks)
        source.start = source.start or starts.since_1970(own_rows[:, clock])
        table = Spool(order.mended(blocks, source.notices), 1 + len(wanted))
        sampled = sampling.by_stamps(table, source.channels[clock], fs, stated)
    ecg = 0 if clock is None else 1
    limits.check_rate(sampled.fs)
    if _is_plain_table(source):  # `sampled` reads the table only when asked, so it gives the mended rows
        sampled.notices += values.mend(table, ecg, sampled.fs)
    return sampled, (rows[:, ecg:] for rows in table.blocks())
