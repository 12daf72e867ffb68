"""Which channel is the ECG, and which is the clock."""

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import names, rates
from fixbeat_sim.readers.source import Channel

_SPIKY = 6.0  # kurtosis; noise has 3, a sine 1.5, and an ECG's QRS complexes give it 10 or more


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


def is_flat(values: Floats) -> bool:
    """Whether a column holds no more than a flag does."""
    return len(np.unique(_finite(values))) <= 2


def signals(channels: list[Channel], head: Floats) -> list[int]:
    """The columns with numbers that are no clocks or counters."""
    filled = [index for index in range(len(channels)) if np.isfinite(head[:, index]).any()]
    unnamed = [index for index in filled if not _is_clock(channels[index])]
    return [index for index in unnamed if not _rises(head[:, index]) or len(filled) == 1]


def choose_ecg(channels: list[Channel], head: Floats, excluded: set[int], flat: list[int]) -> tuple[int, list[str]]:
    """The ECG's column by the first rows, and notices about the choice. Those that are named as one are `flat`."""
    found = [index for index in signals(channels, head) if index not in excluded]
    if not found:
        raise InputError("no column holds a signal; if one does, name it with --channel")
    possible = [index for index in found if not names.is_other(channels[index].name)]
    possible = possible or [index for index in found if _is_misnamed(channels[index], head[:, index])]
    if not possible:
        raise InputError(f"none of {_listing(channels, found)} is named as an ECG; if one is, name it with --channel")
    if len(found) == 1:
        return found[0], []
    varied = [index for index in possible if len(np.unique(_finite(head[:, index]))) > 4]
    if len(varied) == 1 and not flat:
        return varied[0], []
    spiky = [index for index in varied if _spikiness(head[:, index]) > _SPIKY]
    if not spiky and (flat or not varied):
        raise InputError(f"the signal of {_listing(channels, flat or possible)} is flat; name the ECG with --channel")
    if not spiky:
        raise InputError(f"cannot tell which of {_listing(channels, varied)} is the ECG; name it with --channel")
    others = f"{_listing(channels, spiky[1:])} could be an ECG too; choose with --channel"
    return spiky[0], [others] if len(spiky) > 1 else []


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
    if channel.unit in names.SECONDS_PER_UNIT or np.any(values != np.round(values)) or values[0] > 1e9:
        return False
    return names.is_counter(channel.name) or bool(np.mean(np.diff(values) == 1) > 0.9)


def _is_clock(channel: Channel) -> bool:
    return names.is_time(channel.name) or (channel.unit in ("s", "ms", "us", "ns") and not names.is_other(channel.name))


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _rises(values: Floats) -> bool:
    steps = np.diff(_finite(values))
    return int(np.sum(steps > 0)) > max(2, 8 * int(np.sum(steps < 0)))


def _is_misnamed(channel: Channel, values: Floats) -> bool:
    """Whether a column such as `heart_rate` plainly holds an ECG: it has spikes, and does not move in steps."""
    is_vague = names.is_vague(channel.name)
    return is_vague and _spikiness(values) > _SPIKY and bool(np.mean(np.diff(_finite(values)) != 0) > 0.3)


def _spikiness(values: Floats) -> float:
    """The kurtosis of the signal's change over a few samples: the best of several spans, as the rate is unknown."""
    values = _finite(values)
    best = 0.0
    for span in (1, 5, 20):  # 5 and 20 samples also cancel 50 Hz hum at 250 and 1000 Hz
        change = np.abs(values[span:] - values[:-span])
        if len(change) > 100 and (top := np.percentile(change, 99.8)) > 0:  # a few glitches must not count
            change = np.minimum(change / top, 1)
            best = max(best, float(np.mean(change**4) / np.mean(change**2) ** 2))
    return best
