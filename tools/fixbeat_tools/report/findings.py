"""What a reader should know of a recording, in plain words, each with the strips that show it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fixbeat_sim import rhythm, spans
from fixbeat_sim.formats import Floats
from fixbeat_sim.outcome import BLINDING
from fixbeat_sim.plots.paper import INK, KIND_COLOURS, MARK_COLOUR, alarm_colour
from fixbeat_sim.result import Result
from fixbeat_tools.report.words import ALARM_NAMES, counted, duration, share

CPR_COLOUR = "#00796b"

_PAUSE_COLOUR = alarm_colour("bradycardia")
_HIDING_THE_BEATS = ("asystole", "vt", *BLINDING)
_GRAVEST_FIRST = (
    *("vf", "asystole", "vt", "compressions", "pauses", "af", "runs", "bradycardia", "tachycardia"),
    *("mean", "lowest", "highest", "couplets", "V", "S", "marks", "irregular", "weak_beat", "lead_off", "noise"),
)
_MEANINGS = {
    "asystole": "no heartbeat",
    "bradycardia": "slow heart",
    "tachycardia": "fast heart",
    "V": "Ventricular beats (V)",
    "S": "Early supraventricular beats (S)",
}
_BEFORE_ALARM_S = 3  # an alarm is decided some seconds into its rhythm
_BEFORE_MARK_S = 9  # the wearer feels something first, and then finds the button
_AFTER_S = 2
_OF_A_CPR_PAUSE_S = 11


class Strip(NamedTuple):
    caption: str
    at_s: float  # the time that the report gives for it
    start_s: float  # what it must show
    end_s: float


@dataclass
class Finding:
    title: str
    words: str  # these end where the times of the strips follow
    strips: list[Strip]
    colour: str = INK
    every: list[tuple[float, str]] = field(default_factory=list)  # the time and size of each occurrence


def find(result: Result) -> list[Finding]:
    """The gravest first."""
    parts = (_alarms, _pauses, _rates, _early_beats, _groups, _marks, _compressions)
    found = {key: finding for part in parts for key, finding in part(result)}
    return [found.pop(key) for key in _GRAVEST_FIRST if key in found] + list(found.values())


def absent(result: Result) -> list[str]:
    """What was looked for, and not found."""
    summary = result.summary
    things = {"pause over 2 s": summary["pauses"], "alarm": result.alarms or result.judged_kinds is None}
    if result.judged_kinds is not None and (result.beats_from or not result.config.get("rate_only")):
        things |= {"ventricular beat": summary["beats"]["V"], "early supraventricular beat": summary["beats"]["S"]}
    return [thing for thing, is_there in things.items() if not is_there and result.heart_rate_bpm]


def rhythm_in(result: Result, start_s: float, end_s: float) -> str:
    """What the monitor made of a few seconds: the alarm that stood longest in them, or else their beats."""
    standing_s = {kind: spans.covered_s(result.under(kind), start_s, end_s) for kind in _HIDING_THE_BEATS}
    kind = max(standing_s, key=standing_s.__getitem__)
    if standing_s[kind] > (end_s - start_s) / 3:
        return ALARM_NAMES[kind].lower()
    inside = slice(*np.searchsorted(result.beats, (start_s, end_s)))
    rate_bpm = rhythm.mean_bpm(rhythm.intervals(result.beats[inside]))
    words = counted(len(result.beats[inside]), "beat") + (f" at {rate_bpm:.0f} bpm" if rate_bpm else "")
    words += "".join(f", {count} {kind}" for kind in "VS" if (count := np.sum(result.kinds[inside] == kind)))
    return f"{words}, atrial fibrillation" if spans.covered_s(result.under("af"), start_s, end_s) else words


Found = Iterator[tuple[str, Finding]]


def _longest(rows: Floats) -> tuple[float, float]:
    start_s, end_s = rows[np.diff(rows).argmax()]
    return start_s, end_s


def _with_lengths(rows: Floats) -> list[tuple[float, str]]:
    return [(start_s, duration(end_s - start_s)) for start_s, end_s in rows]


def _alarms(result: Result) -> Found:
    for kind, episodes in result.episodes.items():
        if kind == "asystole":
            episodes = spans.merged([_silence(result, *episode) for episode in episodes])
        start_s, end_s = _longest(episodes)
        total_s, longest = np.diff(episodes).sum(), duration(end_s - start_s)
        title = f"{ALARM_NAMES[kind]} ({_MEANINGS[kind]})" if kind in _MEANINGS else ALARM_NAMES[kind]
        words = f"{counted(len(episodes), 'episode')} for {duration(total_s)}"
        words += f", {share(total_s, result.length_s)} of the time"
        words += f"; the longest {longest}, from" if len(episodes) > 1 else ", from"
        shown = (start_s, end_s) if kind == "asystole" else (start_s - _BEFORE_ALARM_S, start_s + _AFTER_S)
        strip = Strip(f"{title}, {longest}", start_s, *shown)
        yield kind, Finding(title, words, [strip], alarm_colour(kind), _with_lengths(episodes))


def _silence(result: Result, start_s: float, end_s: float) -> tuple[float, float]:
    """The alarm `asystole` is late at both ends. The heart stood still from the beat before it to the next one."""
    after = np.searchsorted(result.beats, start_s)
    first_s, last_s = result.beats[after - 1] if after else 0, min([end_s, *result.beats[after : after + 1]])
    is_seen = not spans.covered_s(result.under(*BLINDING), first_s, start_s)
    # Where stray peaks were taken for beats, the alarm knows better.
    return (first_s, last_s) if is_seen and last_s - first_s > end_s - start_s else (start_s, end_s)


def _pauses(result: Result) -> Found:
    if len(result.pauses):
        start_s, end_s = _longest(result.pauses)
        longest = duration(end_s - start_s)
        words = f"{longest} between beats,"
        if len(result.pauses) > 1:
            words += f" of {len(result.pauses):,} pauses over 2 s,"
        strip = Strip(f"Longest pause, {longest}", start_s, start_s, end_s)
        yield "pauses", Finding("Longest pause", f"{words} from", [strip], _PAUSE_COLOUR, _with_lengths(result.pauses))


def _rates(result: Result) -> Found:
    mean_bpm, rates_bpm, colour = result.heart_rate_bpm, result.sustained_bpm, KIND_COLOURS["N"]
    if mean_bpm is None:
        words = "no two beats follow each other in usable signal; see the start, at"
        yield "mean", Finding("No heart rate", words, [Strip("The start of the recording", 0, 0, 0)])
        return
    timed_s = np.nansum(result.rr_s)
    words = f"{mean_bpm:.0f} bpm"
    if timed_s < 0.9 * result.length_s - 3:
        words += f", in the {duration(timed_s)} with beats that could be timed"
    unlike_bpm = np.nan_to_num(np.abs(60 / result.rr_s - mean_bpm), nan=1000)
    usual_s = result.beats[np.convolve(unlike_bpm, np.ones(min(len(unlike_bpm), 7)), "valid").argmin()]
    strip = Strip(f"Near the mean rate of {mean_bpm:.0f} bpm", usual_s, usual_s, usual_s + 5)
    yield "mean", Finding("Mean rate", f"{words}; an example at", [strip], colour)
    for key, choose in (
        {"lowest": np.nanargmin, "highest": np.nanargmax}.items() if np.isfinite(rates_bpm).any() else ()
    ):
        last = choose(rates_bpm)
        start_s, end_s = result.beats[[last - rhythm.AVERAGED_INTERVALS, last]]
        title, rate = f"{key.capitalize()} rate", f"{result.summary[f'{key}_bpm']:.0f} bpm"
        strip = Strip(f"{title}, {rate}", start_s, start_s, end_s)
        over = "10 beats, pauses included" if spans.covered_s(result.pauses, start_s, end_s) else "10 beats"
        yield key, Finding(title, f"{rate} over {over}, from", [strip], colour)


def _early_beats(result: Result) -> Found:
    for kind in "VS":
        if count := result.summary["beats"][kind]:
            time_s = result.beats[result.kinds == kind][count // 2]  # the first is often from the monitor's learning
            words = f"{counted(count, 'beat')}, {share(count, len(result.beats))} of all"
            strip = Strip(_MEANINGS[kind], time_s, time_s, time_s)
            yield (
                kind,
                Finding(
                    _MEANINGS[kind], words + ("; an example at" if count > 1 else ", at"), [strip], KIND_COLOURS[kind]
                ),
            )


def _groups(result: Result) -> Found:
    """The strip shows the group with the most beats, and of those the fastest."""
    first, sizes = result.ventricular_groups
    for thing, how_many, chosen in (("couplet", "2", sizes == 2), ("run", "3 or more", sizes > 2)):
        if chosen.any():
            starts_s, ends_s = result.beats[first[chosen]], result.beats[(first + sizes - 1)[chosen]]
            rates_bpm = 60 * (sizes[chosen] - 1) / (ends_s - starts_s)
            every = [f"{size} beats at {bpm:.0f} bpm" for size, bpm in zip(sizes[chosen], rates_bpm, strict=True)]
            worst = np.lexsort((rates_bpm, sizes[chosen]))[-1]
            title = f"{thing.capitalize()}s ({how_many} V in a row)"
            which = ", with" if len(every) == 1 else "; the longest has" if thing == "run" else "; the fastest has"
            words = f"{counted(len(every), thing)}{which} {every[worst]}, from"
            strip = Strip(f"Ventricular {thing}, {every[worst]}", starts_s[worst], starts_s[worst], ends_s[worst])
            yield (
                f"{thing}s",
                Finding(title, words, [strip], KIND_COLOURS["V"], list(zip(starts_s, every, strict=True))),
            )


def _marks(result: Result) -> Found:
    shown = [(time_s, max(time_s - _BEFORE_MARK_S, 0), time_s + _AFTER_S) for time_s in result.marks]
    strips = [Strip(f"Mark {n}: {rhythm_in(result, *one[1:])}", *one) for n, one in enumerate(shown, 1)]
    if strips:
        yield "marks", Finding("The wearer's marks", f"{counted(len(strips), 'mark')}, at", strips, MARK_COLOUR)


def cpr_pause(result: Result, start_s: float, seconds: float) -> tuple[Strip, str]:
    """The strip and the rhythm of a pause in the compressions, without the half second that belongs to each."""
    seen = rhythm_in(result, start_s + 0.5, start_s + seconds - 0.5)
    caption = f"Pause in the compressions, {duration(seconds)}: {seen}"
    return Strip(caption, start_s, start_s, start_s + min(seconds, _OF_A_CPR_PAUSE_S)), seen


def _compressions(result: Result) -> Found:
    if not (cpr := result.cpr):
        return
    words, first_s = counted(len(result.compressions), "compression"), result.compressions[0]
    if cpr["rate_per_min"]:
        words += f" at {cpr['rate_per_min']:.0f} a minute, for {cpr['fraction_percent']:.0f}% of the time"
        words += f", with {counted(len(cpr['pauses']), 'pause')}"
    if cpr["pauses"]:
        words += f" of up to {duration(max(pause['seconds'] for pause in cpr['pauses']))}"
    if result.has_found_compressions:
        words += " (rough figures, from the ECG alone)"
    strip = Strip("The first compressions", first_s, first_s, first_s + 4)
    yield "compressions", Finding("Chest compressions", f"{words}; the first at", [strip], CPR_COLOUR)
