"""Samples that come many at a time: in one cell, in a JSON array, or side by side in a row."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fixbeat_sim.formats import Floats, Ints
from fixbeat_sim.readers import columns, fields, kinds, likeness, limits, names, rates
from fixbeat_sim.readers.source import Channel, Source, side_by_side

Record = Mapping[str, Any]  # a row of a file, whose fields are numbers, texts or arrays of samples

FEWEST_SAMPLES = 4
_MOST_LEADS = 12  # so few values could be one sample of each lead
_MOST_COLUMNS = 64  # and so many could not
_WHOLE_RECORDING = 2000  # so many samples could be a recording by themselves


def follow_on(packets: Sequence[Floats]) -> bool:
    """Whether each packet goes on from the end of the one before, as smoothly as it runs inside."""
    packets = [packet for packet in packets[:2000] if len(packet) > 1 and np.isfinite(packet).all()]
    if len(packets) < 16:
        return False
    firsts, lasts = (np.array([packet[end] for packet in packets]) for end in (0, -1))
    across, down = np.abs(firsts[1:] - lasts[:-1]).mean(), np.abs(np.diff(firsts)).mean()
    inside = np.concatenate([np.abs(np.diff(packet)) for packet in packets]).mean()
    return bool(across < 3 * inside and (len(packets[0]) > _MOST_COLUMNS or inside / 3 < across < 0.7 * down))


def from_columns(source: Source, head: Floats) -> Source | None:
    """The signal of a table whose columns are no channels, but one sample after another. None for any other table."""
    places = [index for index in columns.signals(source.channels, head) if not likeness.is_flat(head[:, index])]
    places = [index for index in places if not names.is_other(source.channels[index].name)]
    if len(places) < FEWEST_SAMPLES or not follow_on([_trimmed(row) for row in head[:2000, places]]):
        return None
    clock = columns.choose_clock(source.channels, head, set(places))
    packets: list[Floats] = []
    stamps, size_bytes = [], 0
    for block in source.blocks([places[0] if clock is None else clock, *places]):
        limits.check_loadable(size_bytes := size_bytes + 4 * block.nbytes)
        stamps.append(block[:, 0])
        packets += map(_trimmed, block[:, 1:])
    first = source.channels[places[0]]
    signal = replace(first, name=first.name.rstrip("0123456789_[] "))
    joined = _joined(
        source.format, signal, packets, None if clock is None else source.channels[clock], np.concatenate(stamps)
    )
    joined.notices = [*source.notices, f"each row holds up to {len(places)} samples of one signal, which were joined"]
    return joined


def from_records(format_name: str, records: Sequence[Record], facts: Record, wanted: str | None) -> Source | None:
    """The signal in the `records`' arrays, or None if they hold none. `facts` are the rest of the file's fields."""
    if (key := _signal_key(records, wanted)) is None:
        return None
    damaged = sum(key in record and not isinstance(record[key], np.ndarray) for record in records)
    records = [record for record in records if isinstance(record.get(key), np.ndarray) and len(record[key])]
    others = [name for name, value in records[0].items() if not isinstance(value, np.ndarray)]
    rows = [[str(record.get(name, "")) for name in others] for record in records]
    is_long = np.median([len(record[key]) for record in records]) >= _WHOLE_RECORDING
    found = kinds.find([[*row, "0"] for row in rows[:2000]], wanted)
    if found:
        records = [record for record, row in zip(records, rows, strict=True) if found.of(row) == found.chosen]
    packets = [record[key] for record in records]
    if max(map(len, packets)) <= _MOST_LEADS and not follow_on(packets):
        return None

    def signal_of(record: Record) -> Channel:
        stated = {**facts, **{name: record.get(name) for name in others}}
        units = [str(value) for name, value in stated.items() if names.plain(name).endswith(("unit", "units"))]
        unit = next(filter(None, map(names.unit_in, [key, *reversed(units)])), None)
        return Channel(found.chosen if found else key, unit, rates.in_fields(stated))

    clock, stamps = _clock(records, others)
    is_stream = clock is not None and _pace(stamps, np.array(list(map(len, packets))))[1] is not None
    if is_long and not is_stream:
        source = _apart(format_name, [signal_of(record) for record in records[: limits.MAX_CHANNELS]], packets)
    else:
        source = _joined(format_name, signal_of(records[0]), packets, clock, stamps)
    source.notices += ([found.notice] if found else []) + left_out(damaged, "packet")
    return source


def left_out(count: int, what: str) -> list[str]:
    return [f"left out {count} {what}(s) that are damaged, cut off or without samples"] if count else []


def column_of(cells: Sequence[object]) -> tuple[Floats, str | None]:
    """Fields as numbers, and "s" if they were times of day."""
    first = next((cell for cell in cells if cell not in (None, "")), None)
    is_clock = isinstance(first, str) and not math.isnan(fields.seconds(first))
    parse = fields.seconds if is_clock else fields.number
    values = [cell if isinstance(cell, int | float) else parse(str(cell)) for cell in cells]
    return np.array(values, dtype=float), "s" if is_clock else None


def _trimmed(row: Floats) -> Floats:
    """A short packet leaves the end of its row empty."""
    return row[: len(row) - int(np.isfinite(row[::-1]).argmax())]


def _signal_key(records: Sequence[Record], wanted: str | None) -> str | None:
    totals: Counter[str] = Counter()
    for record in records:
        arrays = {key: len(value) for key, value in record.items() if isinstance(value, np.ndarray)}
        totals.update({key: size for key, size in arrays.items() if size >= FEWEST_SAMPLES})

    def merit(key: str) -> tuple[bool, bool, bool, int]:
        is_wanted = bool(wanted) and names.plain(wanted or "") in names.plain(key)
        size = 0 if names.is_other(key) else totals[key]
        return not names.is_time(key.rpartition(".")[2]), is_wanted, names.is_ecg(key), size

    return max(totals, key=merit, default=None)


def _clock(records: Sequence[Record], keys: list[str]) -> tuple[Channel | None, Floats]:
    channels, table = [], []
    for key in keys:
        values, unit = column_of([record.get(key) for record in records])
        channels.append(Channel(name := key.rpartition(".")[2], unit or names.unit_in(name)))
        table.append(values)
    index = columns.choose_clock(channels, np.column_stack(table), set()) if table else None
    return (None, np.empty(0)) if index is None else (channels[index], table[index])


def _pace(stamps: Floats, sizes: Ints) -> tuple[float, bool | None]:
    """The step between samples, and whether a stamp is its packet's last sample's; None if they are too unsteady."""
    steps = np.diff(stamps)
    known = np.isfinite(steps)
    fits = []
    for is_last, spans in ((False, sizes[:-1][known]), (True, sizes[1:][known])):
        step = float(np.median(steps[known] / spans)) if known.any() else 0.0
        if step > 0:
            misfits = np.abs(steps[known] / step - spans)  # in samples
            fits.append((np.percentile(misfits, 60), is_last, step))
    misfit, is_last, step = min(fits, default=(np.inf, False, 0.0))
    return step, is_last if misfit < 1.5 else None


def _joined(format_name: str, signal: Channel, packets: list[Floats], clock: Channel | None, stamps: Floats) -> Source:
    """One table of all packets. Steady stamps give each sample its own; any others are taken for times of arrival."""
    table = [np.concatenate(packets)]
    if clock is not None:
        sizes = np.array([len(packet) for packet in packets])
        step, is_last = _pace(stamps, sizes)
        times = np.repeat(stamps, sizes)
        if is_last is not None:
            anchors = np.cumsum(sizes) - (1 if is_last else sizes)
            times += step * (np.arange(len(times)) - np.repeat(anchors, sizes))
        if columns.counts_samples(clock, stamps) and not names.is_time(clock.name) and step:
            clock, times = Channel("sample"), np.round(times / step)
        table.append(times)

    def blocks(wanted: Sequence[int]) -> Iterator[Floats]:
        for start in range(0, len(table[0]), limits.BLOCK_ROWS):
            yield np.column_stack([table[index][start : start + limits.BLOCK_ROWS] for index in wanted])

    return Source(format_name, [signal, clock] if clock else [signal], blocks)


def _apart(format_name: str, channels: list[Channel], signals: list[Floats]) -> Source:
    """A watch's export has a row for each of its recordings. Each becomes a channel."""

    def blocks(wanted: Sequence[int]) -> Iterator[Floats]:
        yield side_by_side([signals[index] for index in wanted])

    source = Source(format_name, channels, blocks, [len(signal) for signal in signals[: len(channels)]])
    if len(channels) > 1:
        source.channels = [replace(channel, name=f"{channel.name}[{index}]") for index, channel in enumerate(channels)]
        source.notices.append(f"it holds {len(channels)} recordings; choose with --channel 0 to {len(channels) - 1}")
        source.is_ordered = True
    return source
