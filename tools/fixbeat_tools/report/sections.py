"""The report's text, as the pieces of HTML that page.html has places for."""

import json
from html import escape

import numpy as np

from fixbeat_sim.engines.collect import KINDS
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.outcome import Alarm
from fixbeat_sim.plots.paper import alarm_colour
from fixbeat_sim.result import Result
from fixbeat_tools.console import printable
from fixbeat_tools.report import measures

_PRINTED_ALARMS = 40
_NAMES = {
    "vf": "Ventricular fibrillation",
    "vt": "Ventricular tachycardia",
    "af": "Atrial fibrillation",
    "irregular": "Irregular rhythm",
    "weak_beat": "Weak beats",
}


def write(result: Result) -> dict[str, str]:
    notices = result.notices + ([] if result.hrv else [f"no heart rate variability: {result.hrv_reason}"])
    return {
        "name": _text(result.source),
        "length": _duration(result.samples / FS_HZ),
        "tiles": "".join(_tiles(result)),
        "alarms": _alarms(result.alarms),
        "cpr": _cpr(result),
        "notices": "".join(f"<li>{_text(notice[:1].upper() + notice[1:])}</li>" for notice in notices),
        "config": _text(_settings(result)),
    }


def _text(words: str) -> str:
    return escape(printable(words))


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{hours}:{tenths / 10:04.1f}"


def _settings(result: Result) -> str:
    """The options that were set, without tables such as a filter's taps."""
    shown: dict[str, object] = {}
    for name, value in result.config.items():
        parts = {f"{name}.{key}": part for key, part in value.items()} if isinstance(value, dict) else {name: value}
        shown |= {key: part for key, part in parts.items() if len(json.dumps(part)) < 40}
    return ", ".join(f"{key} {part}" for key, part in shown.items()) or "the defaults"


def _tile(label: str, value: float | None, unit: str, detail: str) -> str:
    figure = "–" if value is None else f"{value:,.0f}<small> {unit}</small>"
    return f'<div><dt>{label}</dt><dd class="figure">{figure}</dd><dd>{detail}</dd></div>'


def _tiles(result: Result) -> list[str]:
    rates = result.average_bpm[np.isfinite(result.average_bpm)]
    hrv = result.hrv or {}
    odd_beats = f"{np.sum(result.kinds == 'V'):,} ventricular<br>{np.sum(result.kinds == 'S'):,} early"
    kinds = len({alarm.kind for alarm in result.alarms})
    return [
        _tile(
            "Heart rate", result.heart_rate_bpm, "bpm", f"{rates.min():.0f} to {rates.max():.0f}" if len(rates) else ""
        ),
        _tile("Beats", len(result.beats), "", odd_beats),
        _tile("SDNN", hrv.get("sdnn_ms"), "ms", f"{hrv['intervals']:,} intervals" if hrv else "see below"),
        _tile("RMSSD", hrv.get("rmssd_ms"), "ms", f"pNN50 {hrv['pnn50_percent']:.0f}%" if hrv else "see below"),
        _tile("Usable signal", np.floor(100 * measures.usable_share(result)), "%", "lead on, no noise"),
        _tile("Alarms", len(result.alarms), "", f"of {kinds} kind{'s' * (kinds > 1)}" if kinds else "none raised"),
    ]


def _kind(kind: str) -> str:
    name = _NAMES.get(kind, kind.replace("_", " ").capitalize())
    return f'<span class="dot" style="background:{alarm_colour(kind)}"></span>{name}'


def _jump(alarm: Alarm) -> str:
    return f'<button class="jump" data-start="{alarm.start}">{_clock(alarm.start)}</button>'


def _alarms(alarms: list[Alarm]) -> str:
    """For each kind, the most urgent first: a strip of its longest episode, and a link to every one."""
    parts = []
    for kind in KINDS:
        if not (episodes := [alarm for alarm in alarms if alarm.kind == kind]):
            continue
        longest = max(episodes, key=lambda alarm: alarm.end - alarm.start)
        total = _duration(sum(alarm.end - alarm.start for alarm in episodes))
        count = f"{len(episodes):,} episodes, {total} in all; the strip shows the longest" if episodes[1:] else total
        items = [f"<li>{_jump(alarm)} {_duration(alarm.end - alarm.start)}</li>" for alarm in episodes]
        if (unprinted := len(items) - _PRINTED_ALARMS) > 0:
            items.insert(_PRINTED_ALARMS, f'<li class="more">and {unprinted:,} more</li>')
        parts.append(
            f'<article class="alarm"><h3>{_kind(kind)} <span>{count}</span></h3>'
            f'<div class="strip" data-kind="{kind}" data-start="{longest.start}"></div>'
            f"<ol>{''.join(items)}</ol></article>"
        )
    return "".join(parts) or "<p>No alarm was raised.</p>"


def _cpr(result: Result) -> str:
    if not len(result.compressions):
        return ""
    rates = measures.compression_rates(result)
    rates = rates[np.isfinite(rates)]
    low, high = measures.ADVISED_PER_MINUTE
    facts = f"{len(result.compressions):,} compressions"
    if len(rates):
        facts += f" over {_duration(np.sum(60 / rates))}, at a median of {np.median(rates):.0f} a minute;"
        facts += f" {np.mean((rates > low - 0.01) & (rates < high + 0.01)):.0%} lie in the advised {low} to {high}"
    return (
        f'<section><h2>Chest compressions</h2><p class="note">{facts}.</p><div id="compression-rate"></div></section>'
    )
