"""Which channel is the ECG, and which is the clock."""

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import likeness, names, rates
from fixbeat_sim.readers.source import Channel


def label(channels: list[Channel], index: int) -> str:
    return repr(channels[index].name[:40]) if channels[index].name else str(index)


def _listing(channels: list[Channel], indices: list[int]) -> str:
    return ", ".join(label(channels, index) for index in indices[:16]) + (", ..." if len(indices) > 16 else "")


def find(channels: list[Channel], wanted: str | int, flag: str) -> int:
    """The channel that the user named: by its name, by its index from 0, or by a part of its name."""
    text = names.plain(str(wanted))
    plain = [names.plain(channel.name) for channel in channels]
    exact = [channel.name for channel in channels]
    if isinstance(wanted, str) and text and text in plain:
        return exact.index(wanted) if wanted in exact else plain.index(text)
    if text.isdecimal() and len(text) < 9:
        if int(text) < len(channels):
            return int(text)
    elif len(partly := [index for index, name in enumerate(plain) if f" {text} " in f" {name} "]) == 1:
        return partly[0]
    listing = _listing(channels, list(range(len(channels))))
    raise InputError(f"there is no channel {wanted!r}; give {flag} a name, or an index from 0, among {listing}")


def signals(channels: list[Channel], head: Floats) -> list[int]:
    """The columns with numbers that are no clocks or counters."""
    filled = [index for index in range(len(channels)) if np.isfinite(head[:, index]).any()]
    unnamed = [index for index in filled if not _is_clock(channels[index])]
    return [index for index in unnamed if not _rises(head[:, index]) or len(filled) == 1]


def choose_ecg(
    channels: list[Channel], head: Floats, excluded: set[int], flat: list[int], fs: float | None
) -> tuple[int, list[str]]:
    """The ECG's column by the first rows, and notices about the choice. Those that are named as one are `flat`."""
    found = [index for index in signals(channels, head) if index not in excluded]
    if not found:
        raise InputError("no column holds a signal; if one does, name it with --channel")
    possible = [index for index in found if not names.is_other(channels[index].name)]
    possible = possible or [index for index in found if _is_misnamed(channels[index], head[:, index])]
    if not possible:
        raise InputError(f"none of {_listing(channels, found)} is named as an ECG; if one is, name it with --channel")
    moving = [index for index in possible if len(np.unique(_finite(head[:, index]))) > 4]
    if len(found) == 1 and (flat or not moving):
        return found[0], []  # a flat line, with nothing to choose from
    varied = [index for index in moving if not likeness.is_stepwise(head[:, index])]
    if len(varied) == 1 and not flat:  # it needs no QRS: it may be fibrillation, or no heartbeat at all
        only = head[:, varied[0]]
        if not likeness.is_slow(only, fs) and (len(found) == 1 or not likeness.is_pulses(only)):
            return varied[0], []
        if len(channels) == 1:
            return 0, ["the signal changes too slowly to be an ECG; check the file, and --fs"]
    likely = [index for index in varied if likeness.has_qrs(head[:, index], fs)]
    if not likely and (flat or not moving):
        raise InputError(f"the signal of {_listing(channels, flat or possible)} is flat; name the ECG with --channel")
    if not likely:
        raise InputError(f"no channel looks like an ECG; choose among {_listing(channels, moving)} with --channel")
    others = f"{_listing(channels, likely[1:])} could be an ECG too; choose with --channel"
    return likely[0], [others] if len(likely) > 1 else []


def has_other_rows(head: Floats, ecg: int) -> bool:
    """Whether the table has rows of another kind, which fill other columns than the ECG's rows do."""
    has_ecg = np.isfinite(head[:, ecg])
    filled = np.isfinite(head)
    return bool(has_ecg.any() and (filled[~has_ecg].any(axis=0) & ~filled[has_ecg].any(axis=0)).any())


def choose_clock(channels: list[Channel], head: Floats, excluded: set[int]) -> int | None:
    """The column of time stamps that steps most evenly, or failing that a sample counter."""

    def merit(index: int) -> tuple[bool, float, bool]:
        steps = np.diff(_finite(head[:, index]))
        typical = np.median(steps)
        evenness = float(np.mean(np.abs(steps - typical) < 0.3 * typical))
        return not counts_samples(channels[index], head[:, index]), round(evenness, 1), _is_clock(channels[index])

    rising = [index for index in range(len(channels)) if index not in excluded and _rises(head[:, index])]
    rising = [index for index in rising if _is_clock(channels[index]) or not names.is_other(channels[index].name)]
    return max(rising, key=merit, default=None)


def stated_rate(channels: list[Channel], head: Floats) -> float | None:
    """That of a column such as `sampling_rate`, which repeats it in every row."""
    is_constant = (head == head[0]).all(axis=0)
    return rates.in_fields({channels[index].name: head[0, index] for index in np.flatnonzero(is_constant)})


def has_clock(channels: list[Channel], excluded: set[int]) -> bool:
    """Whether a column is named as time stamps, whatever it holds."""
    return any(_is_clock(channel) for index, channel in enumerate(channels) if index not in excluded)


def counts_samples(channel: Channel, values: Floats) -> bool:
    """Whether a rising column numbers the samples. Steps of 1 are taken for milliseconds only on evidence."""
    values = _finite(values)
    if channel.unit in names.SECONDS_PER_UNIT or values[0] > 1e9:
        return False
    is_named = names.is_counter(channel.name) and not np.any(values % 1)
    return is_named or bool(np.mean(np.abs(np.diff(values) - 1) < 0.002) > 0.9) or is_rounded_count(values)


def is_rounded_count(values: Floats) -> bool:
    """Whether it rises by 1 a row but is printed to a few digits, as 1.001e+04: then it stands, and leaps by 10."""
    rows = np.flatnonzero(np.diff(values) > 0)
    leaps = values[rows + 1] - values[rows]
    is_round = np.isin(leaps, 10.0 ** np.arange(9))
    is_in_step = np.abs(np.diff(rows) - (leaps[:-1] + leaps[1:]) / 2) <= 1
    stands = np.any(np.diff(values) == 0)
    return len(rows) > 2 and bool(stands and (is_round[1:] & is_in_step).mean() > 0.9)


def _is_clock(channel: Channel) -> bool:
    return names.is_time(channel.name) or (channel.unit in ("s", "ms", "us", "ns") and not names.is_other(channel.name))


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _rises(values: Floats) -> bool:
    steps = np.diff(_finite(values))
    return int(np.sum(steps > 0)) > max(2, 8 * int(np.sum(steps < 0)))


def _is_misnamed(channel: Channel, values: Floats) -> bool:
    """Whether a column such as `heart_rate` plainly holds an ECG: it has spikes, and does not move in steps."""
    is_moving = bool(np.mean(np.diff(_finite(values)) != 0) > 0.3) if names.is_vague(channel.name) else False
    return is_moving and likeness.has_qrs(values, None)
