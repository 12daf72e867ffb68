"""The report's section on PR, QRS and QT."""

import base64
import io

from fixbeat_sim import intervals
from fixbeat_sim.plots import Picture, waves
from fixbeat_sim.result import Result


def has_trend(result: Result) -> bool:
    return bool((result.measurements["beats"] > 0).sum() >= 3)


def section(result: Result) -> str:
    if not result.config.get("intervals") or result.judged_kinds is None:
        return ""
    heading = "<h2>PR, QRS and QT <span>from one lead, so check the marks</span></h2>"
    if (shown := intervals.typical(result.measurements)) is None:
        why = f"They need {intervals.PERIOD_S} s with beats of one shape, and no noise or compressions."
        return f'<section>{heading}<p class="note">None could be measured. {why}</p></section>'
    picture, image = Picture(5.6, 3), io.BytesIO()
    waves.draw_beat(picture.subplots(), shown)
    picture.savefig(image, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    tiles = "".join(
        f"<div><dt>{intervals.NAMES[name]}</dt><dd>{f'{length}<small> ms</small>' if length else '–'}</dd></div>"
        for name, length in result.intervals.items()
    )
    count = (result.measurements["beats"] > 0).sum()
    note = f"Medians of {count:,} measurements, one every {intervals.PERIOD_S} s. " * bool(count > 1)
    note += "QTc is QT corrected to 60 bpm by Fridericia's formula. "
    note += "There is no PR without a P wave that keeps its place. " * (result.intervals["pr_ms"] is None)
    note += f"</p><p class='note'>{waves.caption(result, shown)} is drawn. A small square is 40 ms by 0.1 mV."
    return (
        f'<section id="intervals">{heading}<div class="pair"><div><dl class="tiles">{tiles}</dl>'
        f'<p class="note">{note}</p></div><img src="{source}" alt="The average beat with its marks"></div>'
        + '<div id="interval-trend"></div>' * has_trend(result)
        + "</section>"
    )
