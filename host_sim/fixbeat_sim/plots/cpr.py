"""The CPR filter at work, in four panels: the ECG, the amplitude A, the artifact, and the cleaned ECG."""

import numpy as np
from matplotlib.figure import Figure

from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import Picture, paper, span_s
from fixbeat_sim.stretch import Stretch

_WHOLE_S = 60  # a longer recording shows a stretch, from just before its first compressions
_STRETCH_S = 20
_COLOUR = "#00796b"


def draw(result: Outcome, start_s: float | None = None, end_s: float | None = None) -> Figure:
    streams = result.streams
    length_s = result.samples / result.fs
    if start_s is None and end_s is None and length_s > _WHOLE_S:
        start_s = min(int(np.argmax(streams["amplitude"] > 0) / result.fs) - 2, length_s - _STRETCH_S)
    start_s, end_s = span_s(result, start_s, end_s, _STRETCH_S if length_s > _WHOLE_S else length_s)
    times, cleaned_mv = paper.cleaned_mv(result, start_s, end_s)
    amplitude = paper.excerpt(streams["amplitude"], start_s, end_s)[1] / 4096
    artifact_mv = paper.excerpt(streams["artifact"], start_s, end_s)[1] / 1000

    figure = Picture(13, 8)
    rows = figure.subplots(4, sharex=True, height_ratios=(3, 1, 3, 3))
    figure.suptitle(_title(result), x=0.01, ha="left", parse_math=False)
    # The ECG and the artifact share a scale, so that they can be compared; what is left may be far smaller.
    shared_mv = paper.limits_mv(cleaned_mv + artifact_mv)
    own_mv = paper.limits_mv(cleaned_mv)
    panels = (
        ("ECG, with the compression instants", cleaned_mv + artifact_mv, paper.INK, shared_mv),
        ("Amplitude A", amplitude, _COLOUR, None),
        ("Artifact", artifact_mv, _COLOUR, shared_mv),
        ("Cleaned ECG", cleaned_mv, paper.INK, own_mv),
    )
    for axes, (name, signal, colour, limits_mv) in zip(rows, panels, strict=True):
        if limits_mv:
            paper.rule_paper(axes, start_s, end_s, *limits_mv)
        axes.plot(times, signal, color=colour, linewidth=0.9)
        axes.set_title(name, loc="left", fontsize=9)
    rows[1].set(ylim=(-0.1, 1.1), yticks=(0, 1))
    rows[1].tick_params(labelsize=8)
    rows[1].spines[["top", "right"]].set_visible(False)
    instants_s = result.compressions[(result.compressions >= start_s) & (result.compressions <= end_s)]
    rows[0].plot(
        instants_s, np.full(len(instants_s), 0.96), "v", color=_COLOUR, ms=4, transform=rows[0].get_xaxis_transform()
    )
    paper.mark_beats(rows[3], result, start_s, end_s)
    paper.mark_alarms(rows[3], result, start_s, end_s)
    paper.mark_presses(rows[3], result, start_s, end_s)
    rows[3].set_xlabel(paper.tick_times(rows[3], result.clock))
    return figure


def _title(result: Outcome) -> str:
    per_min = (Stretch(result).cpr or {}).get("rate_per_min")
    rate = f", at {per_min:.0f} a minute" if per_min else ""
    counted = f"{len(result.compressions)} compressions in {result.samples / result.fs:.0f} s{rate}"
    return f"{paper.name(result)}: {counted}; {result.config['cpr'].get('filter', 'smoother')} filter"
