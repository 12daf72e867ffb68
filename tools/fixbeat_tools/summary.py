"""A result as text for people, and as JSON for programs."""

import json
from collections.abc import Iterator
from typing import Any

from fixbeat_sim import intervals
from fixbeat_sim.reference.dtu import CourseResult
from fixbeat_sim.result import Result
from fixbeat_tools.console import printable

_BEATS_AT_A_TIME = 2000  # a day's beats at once would take 30 MB
_MOST_LISTED = 4
_ECTOPIC = {"V": "ventricular", "S": "supraventricular"}


def show(result: Result, as_json: bool) -> None:
    for piece in _as_json(result) if as_json else [_as_text(result)]:
        print(piece, end="")
    print(flush=True)


def figures(result: Result) -> dict[str, Any]:
    """All of the JSON but its long lists."""
    return {
        "source": result.source,
        "fs": result.fs,
        "samples": result.samples,
        "start": None if result.start is None else result.start.isoformat(),
        "heart_rate_bpm": result.whole.heart_rate_bpm,
        "beats_from": result.beats_from or None,
        "hrv": result.hrv,
        "hrv_reason": result.hrv_reason or None,
        "intervals": result.intervals,
        "summary": result.summary,
        "cpr": result.cpr,
    }


def _as_json(result: Result) -> Iterator[str]:
    lists = {
        "alarms": [vars(alarm) for alarm in result.alarms],
        "marks": [round(t, 3) for t in result.marks.tolist()],
        "compressions": [round(t, 3) for t in result.compressions.tolist()],
    }
    yield json.dumps(figures(result) | lists).removesuffix("}") + ', "beats": ['
    for first in range(0, len(result.beats), _BEATS_AT_A_TIME):
        columns = (column[first:][:_BEATS_AT_A_TIME].tolist() for column in (result.beats, result.labels, result.kinds))
        beats = [{"t": round(t, 3), "label": label, "kind": kind} for t, label, kind in zip(*columns, strict=True)]
        yield (", " if first else "") + json.dumps(beats)[1:-1]
    yield "]}"


def _as_text(result: Result) -> str:
    rate_bpm = result.heart_rate_bpm
    counts = result.summary["beats"]
    ectopic = ", ".join(f"{counts[kind]} {name}" for kind, name in _ECTOPIC.items() if counts[kind])
    lines = [
        f"{printable(result.source)}: {result.length_s:.1f} s, {len(result.beats)} beats"
        + (f" ({ectopic})" if ectopic else "")
        + (", no heart rate" if rate_bpm is None else f", heart rate {rate_bpm:.1f} bpm")
        + (f", {len(result.compressions)} compressions" if len(result.compressions) else "")
    ]
    lines += [f"  {name:<12} {text}" for name, text in _details(result).items() if text]
    if isinstance(result, CourseResult):
        lines.append(result.listing())
    return "\n".join(lines)


def _details(result: Result) -> dict[str, str]:
    summary, cpr = result.summary, result.cpr
    details = {kind: _first([f"{a:.1f}-{b:.1f} s" for a, b in spans]) for kind, spans in result.episodes.items()}
    details |= {
        "intervals": intervals.in_words(result.intervals),
        "pauses": _pauses(summary["pauses"]),
        "couplets": str(summary["couplets"] or ""),
        "runs": str(summary["runs"] or ""),
        "marks": _first([f"{t:.1f} s" for t in result.marks]),
        "beats from": printable(result.beats_from),
    }
    if cpr and cpr["rate_per_min"]:
        about = "roughly " if result.has_found_compressions else ""
        details["cpr"] = f"{about}{cpr['fraction_percent']:.0f}% of the time, at {cpr['rate_per_min']:.0f} a minute"
        details["cpr pauses"] = _pauses(cpr["pauses"])
    return details


def _first(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def _pauses(pauses: list[dict[str, float]]) -> str:
    """The longest first."""
    ordered = sorted(pauses, key=lambda pause: -pause["seconds"])
    return _first([f"{pause['seconds']:.1f} s from {pause['t']:.1f} s" for pause in ordered])
