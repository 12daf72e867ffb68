"""A result as text for people, and as JSON for programs."""

import json

from fixbeat_sim.reference.dtu import CourseResult
from fixbeat_sim.result import Result
from fixbeat_tools.console import printable

_MOST_SPANS = 4
_ECTOPIC = {"V": "ventricular", "S": "supraventricular"}


def as_json(result: Result) -> str:
    rate_bpm = result.heart_rate_bpm
    beats = zip(result.beats.tolist(), result.labels.tolist(), result.kinds.tolist(), strict=True)
    return json.dumps(
        {
            "source": result.source,
            "fs": result.fs,
            "samples": result.samples,
            "heart_rate_bpm": None if rate_bpm is None else round(rate_bpm, 1),
            "beats": [{"t": round(t, 3), "label": label, "kind": kind} for t, label, kind in beats],
            "hrv": result.hrv,
            "hrv_reason": result.hrv_reason or None,
            "alarms": [{"kind": alarm.kind, "start": alarm.start, "end": alarm.end} for alarm in result.alarms],
            "compressions": [round(t, 3) for t in result.compressions.tolist()],
        }
    )


def as_text(result: Result) -> str:
    rate_bpm = result.heart_rate_bpm
    counts = {name: int((result.kinds == kind).sum()) for kind, name in _ECTOPIC.items()}
    ectopic = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    lines = [
        f"{printable(result.source)}: {result.samples / result.fs:.1f} s, {len(result.beats)} beats"
        + (f" ({ectopic})" if ectopic else "")
        + (", no heart rate" if rate_bpm is None else f", heart rate {rate_bpm:.1f} bpm")
        + (f", {len(result.compressions)} compressions" if len(result.compressions) else "")
    ]
    for kind in dict.fromkeys(alarm.kind for alarm in result.alarms):
        spans = [f"{alarm.start:.1f}-{alarm.end:.1f} s" for alarm in result.alarms if alarm.kind == kind]
        more = f" and {len(spans) - _MOST_SPANS} more" if len(spans) > _MOST_SPANS else ""
        lines.append(f"  {kind:<12} {', '.join(spans[:_MOST_SPANS])}{more}")
    if isinstance(result, CourseResult):
        lines.append(result.listing())
    return "\n".join(lines)
