"""Settles the sample rate: the user's word first, then sound time stamps, then the file's own statement."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import columns, hum, limits, stamps
from fixbeat_sim.readers.source import Channel
from fixbeat_sim.readers.spool import Spool
from fixbeat_sim.readers.timeline import Timeline

_NEARLY_FAST_ENOUGH = 0.9  # a loop around delay(10) runs just under 100 Hz, and is brought up to it


@dataclass
class Sampled:
    """Evenly spaced rows, in the file's units. `origin` says where the rate comes from, if not from the user."""

    fs: float
    rows: int
    blocks: Callable[[], Iterator[Floats]]
    origin: str | None
    notices: list[str] = field(default_factory=list)


def rough_rate(channels: list[Channel], head: Floats) -> float | None:
    """By the first rows, before the ECG's column is known."""
    clock = columns.choose_clock(channels, head, set())
    if clock is not None and not columns.counts_samples(channels[clock], head[:, clock]):
        with suppress(stamps.UnsoundStampsError):
            step = stamps.rough_step(head[:, clock])
            return 1 / step / stamps.seconds_per_unit(channels[clock].unit, head[:, clock], step)
    return channels[0].fs


def as_stated(
    blocks: Callable[[], Iterator[Floats]], rows: int, given: float | None, stated: float | None, why: str = ""
) -> Sampled:
    """Rows without usable stamps. `why` explains stamps that were of no use."""
    if given is not None:
        return Sampled(given, rows, blocks, None)
    if stated is not None:
        return Sampled(stated, rows, blocks, "the header", [f"{why}, and were ignored"] if why else [])
    hint = hum.rate_hint(next(blocks())[:, 0])
    raise InputError(f"{why or 'the file holds no sample rate'}; give the rate in Hz with --fs{hint}")


def by_stamps(table: Spool, clock: Channel, given: float | None, stated: float | None) -> Sampled:
    """Rows of `table`, whose first column holds the stamps of `clock`."""

    def plain() -> Iterator[Floats]:
        return (block[:, 1:] for block in table.blocks())

    head = table.read(0, limits.BLOCK_ROWS)[:, 0]
    is_counter = columns.counts_samples(clock, head)
    known = given or stated
    if is_counter and (not known or columns.is_rounded_count(head)):  # rounded, it cannot even show a lost row
        why = "" if known else "the file holds no sample rate, only a count that could be samples or milliseconds"
        return as_stated(plain, table.rows, given, stated, why)
    try:
        step = stamps.rough_step(head)
        if is_counter and known:
            limits.check_rate(known)
            step = float(np.nanmedian(np.diff(head))) if np.nanmedian(np.diff(head)) > 0 else step
            unit_s = 1 / known / step
        else:
            unit_s = stamps.seconds_per_unit(clock.unit, head, step)
        rising = stamps.Stamps(table, unit_s, step, stamps.modulus_of(head) if is_counter else None)
        timeline = Timeline(rising.seconds, step * unit_s)
    except stamps.UnsoundStampsError as error:
        return as_stated(plain, table.rows, given, stated, f"the time stamps {error}")

    notices = []
    whole = round(timeline.fs) if abs(round(timeline.fs) - timeline.fs) < 0.002 * timeline.fs else None
    fs = next((rate for rate in (known, whole) if rate and timeline.agrees_with(rate)), timeline.fs)
    if known and (given or is_counter):
        if abs(fs / known - 1) > 0.02:
            return Sampled(known, table.rows, plain, None, [f"--fs overrules the time stamps, which give {fs:.5g} Hz"])
        fs = known
    elif stated and fs != stated:
        notices.append(f"the header says {stated:g} Hz but the time stamps give {fs:.6g} Hz; the stamps were followed")
    origin = None if given else "the header" if is_counter else "the time stamps"
    if _NEARLY_FAST_ENOUGH * limits.MIN_FS_HZ < fs < limits.MIN_FS_HZ:
        fs = limits.MIN_FS_HZ
    limits.check_rate(fs)
    if timeline.repeated_share > 0.2:
        origin = origin and f"{origin}, of which {timeline.repeated_share:.0%} are repeated"
    if not timeline.losses if given else timeline.is_even(fs):
        return Sampled(fs, table.rows, plain, origin, notices)
    notices += _unevenness(timeline, rising.restarts, "sample numbers" if is_counter else "time stamps")
    return Sampled(fs, timeline.samples(fs), lambda: timeline.on_grid(table, fs), origin, notices)


def _unevenness(timeline: Timeline, restarts: int, clock: str) -> list[str]:
    notices = []
    if restarts:
        notices.append(f"the {clock} go back {restarts} time(s); each part follows the last after a short gap")
    if timeline.gaps > restarts:
        notices.append(f"the {clock} jump {timeline.gaps} time(s), leaving {timeline.gaps_s:.2f} s of gaps")
    if timeline.losses > timeline.gaps:
        notices.append(f"the {clock} skip a few samples {timeline.losses - timeline.gaps} time(s); these were bridged")
    return notices or [f"the {clock} are uneven; the samples were interpolated to an even rate"]
