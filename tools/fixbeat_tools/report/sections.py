"""The report's text, as the pieces of HTML that page.html has places for."""

import json
import math
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from fixbeat_sim import rhythm
from fixbeat_sim.options import PC_KEYS
from fixbeat_sim.result import Result
from fixbeat_sim.stretch import Stretch, windows
from fixbeat_tools import study
from fixbeat_tools.report import findings, measures, strips, waves
from fixbeat_tools.report.findings import Finding, Strip
from fixbeat_tools.report.words import as_css, as_html, counted, duration, share

_WHOLE_S = 60.5  # a recording of up to a minute is printed whole, and so needs no other strips
_MOST_STRIPS = 200  # of one finding; a button that is stuck makes thousands of marks
_LISTED = 12
_HOUR_S = 3600
_HOUR_COLUMNS = {
    "beats": "Beats",
    "lowest_bpm": "Lowest rate",
    "heart_rate_bpm": "Mean rate",
    "highest_bpm": "Highest rate",
    "v_beats": "V",
    "couplets": "Couplets",
    "runs": "Runs",
    "s_beats": "S",
    "pauses": "Pauses",
    "marks": "Marks",
}
_VARIABILITY = {
    "sdnn_ms": ("SDNN", "ms"),
    "rmssd_ms": ("RMSSD", "ms"),
    "pnn50_percent": ("pNN50", "%"),
    "sd1_ms": ("SD1", "ms"),
    "sd2_ms": ("SD2", "ms"),
    "lf_ms2": ("LF", "ms²"),
    "hf_ms2": ("HF", "ms²"),
    "lf_hf": ("LF/HF", ""),
}


def write(result: Result) -> dict[str, str]:
    album = _Album(result)
    return {
        "name": as_html(result.source),
        "name_in_css": as_css(result.source),
        "about": _about(result),
        "findings": "".join(_finding(one, album) for one in findings.find(result)) + _absent(result),
        "hours": _hours(result),
        "intervals": waves.section(result),
        "cpr": _cpr(result, album),
        "key": _key(result),
        "strips": "".join(album.figures),
        "variability": _variability(result),
        "notices": "".join(f"<li>{as_html(notice[:1].upper() + notice[1:])}</li>" for notice in result.notices),
        "times": "Times are by the clock" if result.clock.is_set else "Times count from the first sample",
        "config": as_html(_settings(result)),
    }


class _Album:
    """Gathers the strips as the text refers to them."""

    def __init__(self, result: Result) -> None:
        self.clock = result.clock
        self.figures: list[str] = []
        self._result = result
        self._is_whole = result.length_s <= _WHOLE_S
        for start_s in range(0, math.ceil(result.length_s), strips.ROW_S) if self._is_whole else ():
            self._add(strips.row(result, start_s))

    def _add(self, content: str) -> str:
        self.figures.append(f'<figure id="strip-{len(self.figures)}">{content}</figure>')
        return f"#strip-{len(self.figures) - 1}"

    def addresses(self, shown: Sequence[Strip], every: Sequence[tuple[float, str]] = ()) -> list[str]:
        """Where each strip is. Those past the limit get their place in the trace instead."""
        if self._is_whole:
            return [f"#strip-{int(strip.at_s // strips.ROW_S)}" for strip in shown]
        addresses = []
        for strip in shown[:_MOST_STRIPS]:
            caption = f"<figcaption><b>{self.clock(strip.at_s)}</b> {strip.caption}</figcaption>"
            addresses.append(self._add(caption + strips.around(self._result, strip.start_s, strip.end_s)))
        if len(every) > 1:
            items = [f"{_link(_place(time_s), self.clock(time_s))} ({size})" for time_s, size in every]
            self.figures.append(f'<div class="every">{_listed(items)}</div>')
        if unshown := shown[_MOST_STRIPS:]:
            self.figures.append(f'<p class="note">The other {len(unshown):,} have no strip; see the trace.</p>')
        return addresses + [_place(strip.at_s) for strip in unshown]


def _place(time_s: float) -> str:
    """The address of a time in the trace, as page.js reads it."""
    return f"#at={time_s:.1f}"


def _link(address: str, text: str) -> str:
    return f'<a href="{address}">{text}</a>'


def _listed(items: list[str]) -> str:
    """The first few, and the others behind a line that counts them."""
    first, others = ("".join(f"<span>{item}</span> " for item in part) for part in (items[:_LISTED], items[_LISTED:]))
    return (
        f"{first}<details><summary>and {len(items) - _LISTED:,} more</summary>{others}</details>" if others else first
    )


def _about(result: Result) -> str:
    words, start = duration(result.length_s), result.start
    if start is not None:
        date = f" on {start:%A}, {start.day} {start:%B %Y}" if isinstance(start, datetime) else ""
        words += f" from {start:%H:%M:%S} {start.tzname() or ''}".rstrip() + date
    words += f". {counted(len(result.beats), 'beat')}."
    words += f" The signal is usable for {share(result.summary['usable_s'], round(result.length_s, 3))} of the time."
    if result.beats_from:
        words += f" <b>The beats are corrected ones, from {as_html(result.beats_from)}.</b>"
    elif result.judged_kinds is None or result.config.get("rate_only"):
        words += " <b>The kinds of beats and the rhythm were not judged.</b>"
    return words


def _finding(finding: Finding, album: _Album) -> str:
    addresses = album.addresses(finding.strips, finding.every)
    times = [_link(address, album.clock(strip.at_s)) for address, strip in zip(addresses, finding.strips, strict=True)]
    title = _link(addresses[0], f"<b>{finding.title}</b>")
    return f'<li style="--dot:{finding.colour}">{title}<div>{finding.words} {_listed(times)}</div></li>'


def _absent(result: Result) -> str:
    things = findings.absent(result)
    return f"<li><b>Not found</b><div>no {', no '.join(things)}</div></li>" if things else ""


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]], name: str) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="wide"><table id="{name}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _hours(result: Result) -> str:
    def cells(label: str, stretch: Stretch) -> list[str]:
        row = study.row(stretch)
        numbers = ["–" if row[key] is None else f"{row[key]:,.0f}" for key in _HOUR_COLUMNS]
        return [label, duration(row["usable_s"]), *numbers, duration(row["af_s"]) if row["af_s"] else "0"]

    clock = result.clock
    hours = windows(result, _HOUR_S, clock.offset_s % _HOUR_S)
    rows = [cells(_link(_place(hour.start_s), clock(hour.start_s)), hour) for hour in hours]
    total = [cells("<b>All</b>", result.whole)] if len(rows) > 1 else []
    return _table(["From", "Usable", *_HOUR_COLUMNS.values(), "Atrial fibrillation"], rows + total, "hours")


def _cpr(result: Result, album: _Album) -> str:
    if not result.cpr:
        return ""
    low, high = measures.ADVISED_PER_MINUTE
    rates = measures.compression_rates(result)
    advised = int(np.sum((rates > low - 0.01) & (rates < high + 0.01)))
    facts = f"The chart has a dot for each compression; {share(advised, np.isfinite(rates).sum() or 1)} lie in the"
    facts += f" green band, the advised {low} to {high} a minute. A pause is over {rhythm.PAUSE_S} s without one."
    facts += " The share of the time is from the first compression to the last, even where the heart beat by itself."
    facts += " Beats and alarms are least sure during compressions, so read the rhythm in the pauses."
    if result.has_found_compressions:
        facts += " <b>They were found in the ECG alone, so these figures are rough:</b> short pauses can be missed,"
        facts += " and weak compressions can pass for a pause."
    pauses = result.cpr["pauses"]
    seen = [findings.cpr_pause(result, pause["t"], pause["seconds"]) for pause in pauses]
    rows = [
        [_link(address, album.clock(pause["t"])), duration(pause["seconds"]), words]
        for address, pause, (_, words) in zip(album.addresses([strip for strip, _ in seen]), pauses, seen, strict=True)
    ]
    table = _table(["Pause from", "Length", "The monitor's reading; check it on the strip"], rows, "cpr-pauses")
    chart = '<div id="compression-rate"></div>'
    content = f'<h2>Chest compressions</h2><p class="note">{facts}</p>{chart}{table if rows else ""}'
    return f'<section class="long">{content}</section>'


def _key(result: Result) -> str:
    items = {
        '<b class="n">N</b> normal': True,
        '<b class="v">V</b> ventricular': True,
        '<b class="s">S</b> early supraventricular': True,
        '<b class="compression">▲</b> a chest compression': len(result.compressions),
        '<b class="mark">┆</b> a mark by the wearer': len(result.marks),
        "a band below: an alarm, from when it was decided": len(result.alarms),
    }
    return "".join(f"<span>{item}</span> " for item, is_drawn in items.items() if is_drawn)


def _variability(result: Result) -> str:
    if not (hrv := result.hrv):
        return f'<p class="note">No heart rate variability: {result.hrv_reason}.</p>'
    tiles = "".join(
        f"<div><dt>{name}</dt><dd>{hrv[key]:,.{0 if unit else 2}f}<small> {unit}</small></dd></div>"
        for key, (name, unit) in _VARIABILITY.items()
        if hrv[key] is not None
    )
    return (
        f'<dl class="tiles">{tiles}</dl><p class="note">From {hrv["intervals"]:,} intervals between normal beats.</p>'
    )


def _settings(result: Result) -> str:
    """The options that were set, without tables such as a filter's taps."""
    shown: dict[str, object] = {}
    for name, value in result.config.items():
        if name == "intervals":  # on by default, and plain from the page
            continue
        parts = {f"{name}.{key}": part for key, part in value.items()} if isinstance(value, dict) else {name: value}
        shown |= {key: part for key, part in parts.items() if len(json.dumps(part)) < 40 and key not in PC_KEYS}
    return ", ".join(f"{key} {part}" for key, part in shown.items()) or "the defaults"
