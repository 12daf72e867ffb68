"""The report's fixed charts, as Plotly figures. None grows with the length of the recording."""

from typing import Any

import numpy as np

from fixbeat_sim import intervals, rhythm, spans
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.plots.paper import INK, KIND_COLOURS, MARK_COLOUR, alarm_colour
from fixbeat_sim.plots.waves import COLOURS
from fixbeat_sim.result import Result
from fixbeat_tools.report import measures, waves
from fixbeat_tools.report.findings import CPR_COLOUR
from fixbeat_tools.report.words import ALARM_NAMES

Figure = dict[str, Any]

_COLUMNS = 500  # about two pixels each
_LANE_PX = 24
_RATE_PX = 130
_MOST_DOTS = 3000  # past this, a cloud of dots becomes a map of its density


def draw(result: Result) -> dict[str, Figure]:
    """Each figure by the id of its place on the page. `overTime` marks those that span the recording."""
    figures = {"rate": _rate(result), "rr": _rr(result), "poincare": _poincare(result), "spectrum": _spectrum(result)}
    figures |= {"interval-trend": _interval_trend(result)} if waves.has_trend(result) else {}
    return figures | ({"compression-rate": _compression_rate(result)} if len(result.compressions) else {})


def _listed(values: Floats, digits: int = 2) -> list[float | None]:
    return [None if value != value else value for value in np.round(values, digits).tolist()]


def _line(x: Floats, y: Floats, colour: str, width: float = 1.5, **more: Any) -> Figure:
    return {"x": _listed(x), "y": _listed(y), "mode": "lines", "line": {"color": colour, "width": width}} | more


def _dots(
    x: Floats, y: Floats, colour: str, ranges: tuple[list[float], list[float]], steps: tuple[float, float]
) -> Figure:
    """The points themselves, or how many fall into each cell of `steps`."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) <= _MOST_DOTS:
        marker = {"color": colour, "size": 6 if len(x) < 200 else 3.5, "opacity": 0.8 if len(x) < 200 else 0.55}
        return {"x": _listed(x), "y": _listed(y), "mode": "markers", "marker": marker}
    edges = [np.arange(low - 1e-6, high + step, step) for (low, high), step in zip(ranges, steps, strict=True)]
    counts = np.histogram2d(x, y, edges)[0].T
    shades = np.log(np.where(counts > 0, counts, np.nan))
    return {
        "type": "heatmap",
        "x": _listed(edges[0]),
        "y": _listed(edges[1]),
        "z": [_listed(row, 1) for row in shades],
        "zmin": 0,
        "zmax": max(1.0, float(np.log(counts.max() or 1))),
        "colorscale": [[0, colour + "60"], [1, colour + "ff"]],
        "showscale": False,
    }


def _note_if_empty(values: Floats, text: str) -> list[Figure]:
    note = {"text": text, "xref": "x domain", "yref": "y domain", "x": 0.5, "y": 0.5, "showarrow": False}
    return [] if np.isfinite(values).any() else [note]


def _padded_range(values: Floats, least: float, usual: float) -> list[float]:
    """Holds all but the rarest values, and spans at least `least`."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [0.2, 99.8]) if len(known) else (usual, usual)
    pad = max((least - (high - low)) / 2, 0.12 * (high - low))
    return [max(0, float(low - pad)), float(high + pad)]


def _rate(result: Result) -> Figure:
    """The average rate and the wearer's marks, over a named lane for each kind of alarm."""
    seconds = result.samples / FS_HZ
    times = result.beats
    rates = result.sustained_bpm if np.isfinite(result.sustained_bpm).sum() > 10 else rhythm.rolling_bpm(result.rr_s)
    range_bpm = _padded_range(rates, 30, 75)
    if result.heart_rate_bpm:
        lowest, highest = result.summary["lowest_bpm"], result.summary["highest_bpm"]
        range_bpm = [min(range_bpm[0], lowest - 3), max(range_bpm[1], highest + 3)]
    data = []
    if len(times) > 4 * _COLUMNS:  # each column's mean, on a band from its lowest to its highest
        columns, starts = np.unique((times / seconds * _COLUMNS).astype(int), return_index=True)
        times = (columns + 0.5) * seconds / _COLUMNS
        extremes = np.column_stack([np.fmin.reduceat(rates, starts), np.fmax.reduceat(rates, starts), times * np.nan])
        data.append(_line(np.repeat(times, 3), extremes.ravel(), KIND_COLOURS["N"] + "40", 2))
        counts = np.add.reduceat(np.isfinite(rates).astype(int), starts)
        rates = np.add.reduceat(np.nan_to_num(rates), starts) / np.where(counts, counts, np.nan)
    breaks = np.flatnonzero(np.diff(times) > max(4, 1.5 * seconds / _COLUMNS)) + 1
    data.append(_line(np.insert(times, breaks, np.nan), np.insert(rates, breaks, np.nan), KIND_COLOURS["N"]))
    marks = np.repeat(np.unique(result.marks.round()), 3)
    data.append(_line(marks, np.resize([*range_bpm, np.nan], len(marks)), MARK_COLOUR, 1))
    kinds = [kind for kind in ALARM_NAMES if kind in result.episodes]
    names = []
    for lane, kind in enumerate(kinds):
        starts, ends = result.episodes[kind].T
        bars = spans.merged(np.column_stack([starts, np.maximum(ends, starts + seconds / _COLUMNS)]))  # so each shows
        edges = np.column_stack([bars, np.full(len(bars), np.nan)]).ravel()
        data.append(_line(edges, np.full(len(edges), lane), alarm_colour(kind), 7, yaxis="y2"))
        place = {"xref": "paper", "x": 0, "yref": "y2", "y": lane, "yanchor": "bottom", "yshift": 1}
        names.append(place | {"text": ALARM_NAMES[kind], "showarrow": False, "font": {"size": 10}})
    lanes_px = _LANE_PX * len(kinds)
    height_px = _RATE_PX + lanes_px + (8 if kinds else 0)
    layout = {
        "yaxis": {
            "title": {"text": "beats a minute"},
            "range": range_bpm,
            "domain": [1 - _RATE_PX / height_px, 1],
        },
        "annotations": _note_if_empty(rates, "No heart rate") + names,
    }
    if kinds:
        ticks = {"tickvals": list(range(len(kinds))), "showticklabels": False}
        layout["yaxis2"] = ticks | {"range": [len(kinds) - 0.75, -0.75], "domain": [0, lanes_px / height_px]}
        layout["xaxis"] = {"anchor": "y2"}
    return {"data": data, "layout": layout, "plotHeight": height_px, "overTime": True}


def _rr_scale(rr_s: Floats) -> tuple[list[float], float]:
    """The range of the RR axes in ms, and a cell that holds whole samples, so that no stripes show."""
    range_ms = _padded_range(1000 * rr_s, 300, 800)
    return range_ms, 1000 / FS_HZ * np.ceil((range_ms[1] - range_ms[0]) / 400)


def _rr(result: Result) -> Figure:
    seconds = result.samples / FS_HZ
    range_ms, step_ms = _rr_scale(result.rr_s)
    normal = measures.nn_ms(result)
    other = np.where(np.isnan(normal), 1000 * result.rr_s, np.nan)
    data = [
        _dots(result.beats, values, colour, ([0, seconds], range_ms), (seconds / _COLUMNS, step_ms))
        for values, colour in ((other, KIND_COLOURS["V"]), (normal, KIND_COLOURS["N"]))
    ]
    yaxis = {"title": {"text": "RR interval, ms"}, "range": range_ms}
    layout = {"yaxis": yaxis, "annotations": _note_if_empty(result.rr_s, "No RR intervals")}
    return {"data": data, "layout": layout, "plotHeight": 170, "overTime": True}


def _poincare(result: Result) -> Figure:
    range_ms, step_ms = _rr_scale(result.rr_s[result.rr_s <= rhythm.PAUSE_S])
    rr_ms, normal = 1000 * result.rr_s, np.isfinite(measures.nn_ms(result))
    both_normal = normal[:-1] & normal[1:]
    data = [_line(np.array(range_ms), np.array(range_ms), "#c5cad3", 1)] + [
        _dots(rr_ms[:-1][chosen], rr_ms[1:][chosen], colour, (range_ms, range_ms), (step_ms, step_ms))
        for chosen, colour in ((~both_normal, KIND_COLOURS["V"]), (both_normal, KIND_COLOURS["N"]))
    ]
    axis = {"range": range_ms, "constrain": "domain", "nticks": 6}
    layout = {
        "xaxis": axis | {"title": {"text": "RR interval, ms"}},
        "yaxis": axis | {"title": {"text": "next RR interval, ms"}, "scaleanchor": "x"},
        "annotations": _note_if_empty(result.rr_s, "No RR intervals"),
    }
    return {"data": data, "layout": layout, "plotHeight": 260}


def _spectrum(result: Result) -> Figure:
    frequencies, spectra = measures.spectra_db(result)
    colours = {"raw": "#9aa3b0", "ecg": INK}
    top_db = max((float(power.max()) for power in spectra.values()), default=50) + 5
    layout = {
        "xaxis": {"title": {"text": "frequency, Hz"}, "range": [0, FS_HZ / 2]},
        "yaxis": {"title": {"text": "dB above 1 µV²/Hz"}, "range": [top_db - 80, top_db]},
        "annotations": _note_if_empty(frequencies, "Too little signal without gaps"),
    }
    data = [_line(frequencies, power, colours[name], 1.2) for name, power in spectra.items()]
    return {"data": data, "layout": layout, "plotHeight": 260}


def _interval_trend(result: Result) -> Figure:
    """A dot for each measurement, or for the medians of as many as share a column."""
    parts = np.array_split(result.measurements, min(len(result.measurements), _COLUMNS))
    times_s, medians = np.array([part["t"].mean() for part in parts]), [intervals.medians(part) for part in parts]
    data, names = [], []
    for k, (name, colour) in enumerate(COLOURS.items()):
        marker = {"color": colour, "size": 6 if len(parts) < 100 else 3}
        data.append({"x": _listed(times_s), "y": [row[name] for row in medians], "mode": "markers", "marker": marker})
        place = {"xref": "paper", "x": 0, "xanchor": "left", "xshift": 4 + 34 * k, "yref": "paper", "y": 1}
        names.append(place | {"text": intervals.NAMES[name], "showarrow": False, "font": {"color": colour}})
    top_ms = 1.2 * max(length for row in medians for length in (300, *row.values()) if length)
    layout = {"yaxis": {"title": {"text": "ms"}, "range": [0, top_ms]}, "annotations": names}
    return {"data": data, "layout": layout, "plotHeight": 190, "overTime": True}


def _compression_rate(result: Result) -> Figure:
    seconds = result.samples / FS_HZ
    low, high = measures.ADVISED_PER_MINUTE
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": low, "y1": high, "layer": "below"}
    layout = {
        "yaxis": {"title": {"text": "a minute"}, "range": [40, 200]},
        "shapes": [band | {"fillcolor": CPR_COLOUR + "22", "line": {"width": 0}}],
    }
    rates = measures.compression_rates(result)
    data = [_dots(result.compressions, rates, CPR_COLOUR, ([0, seconds], [40, 200]), (seconds / _COLUMNS, 3))]
    return {"data": data, "layout": layout, "plotHeight": 160, "overTime": True}
