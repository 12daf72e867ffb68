"""The picture of `run --stages`: each step of the signal path in time on the left, and in frequency on the right."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import Picture, overview, panels, paper, span_s
from fixbeat_sim.plots.panels import ACCENT, BLUE, Span
from fixbeat_sim.reference.detectors import features
from fixbeat_sim.reference.responses import response_db

_DEFAULT_S = 5
_ROW_IN = 1.45

# The streams that get a row, in the order of the signal path: a title, and the stream's source if not the row above.
_STEPS: dict[str, tuple[str, str | None]] = {
    "raw": ("Input", None),
    "held": ("Gaps held", None),
    "baseline": ("Baseline removed", None),
    "notch50": ("50 Hz notch", None),
    "notch60": ("60 Hz notch", None),
    "lowpass": ("Low-pass", None),
    "fir": ("Your FIR", None),
    "cpr": ("CPR artifact cancelled", None),
    "resampled": ("Resampled to 100 Hz", None),
    "low": ("Detector's low-pass", None),
    "band": ("QRS band", None),
    "quadrature": ("QRS band, turned by 90°", "ecg"),
    "derivative": ("Derivative", None),
    "match": ("Correlation with the template", None),
    "square": ("Square", None),
    "energy": ("Energy in the window", None),
    "counts": ("Raw counts", None),
    "x_low": ("Low-pass", None),
    "x_high": ("High-pass", None),
    "x_der": ("Derivative", None),
    "x_sqr": ("Square", None),
    "x_mwi_div_after": ("Window", None),
}
_SQUARES = ("square", "energy")

Row = tuple[Callable[[Axes], None], Callable[[Axes], None]]  # what draws its left panel, and its right


def draw(result: Outcome, start_s: float | None = None, end_s: float | None = None) -> Figure:
    span = span_s(result, start_s, end_s, _DEFAULT_S)
    names = [name for name in _STEPS if name in result.streams and not (name == "raw" and _is_dtu(result))]
    rows: list[Row] = []
    for above, name in zip([None, *names], names, strict=False):
        if name == "match":
            rows.append((partial(_draw_cut, result=result), partial(_draw_template, result=result)))
        draw_change = partial(_draw_spectra, result=result, span=span, name=name, source=_STEPS[name][1] or above)
        rows.append((partial(_draw_step, result=result, span=span, name=name), draw_change))
    if _feature_name(result) in result.streams:
        draw_change = partial(_draw_spectra, result=result, span=span, name=_feature_name(result), source=None)
        rows.append((partial(draw_decision, result=result, span=span), draw_change))

    heights = [1] * len(rows) + [1.5, 1.3]
    figure = Picture(14, _ROW_IN * sum(heights) + 0.6)
    figure.suptitle(f"{overview.title(result)}; detector {_detector(result)}", x=0.01, ha="left", parse_math=False)
    grid = figure.subplots(len(heights), 2, width_ratios=(2.3, 1), height_ratios=heights)
    for (draw_left, draw_right), (left, right) in zip(rows, grid, strict=False):
        draw_left(left)
        draw_right(right)
    panels.draw_intervals(grid[-2, 0], result, span, panels.limits_mv(paper.excerpt(result.ecg, *span)[1]))
    panels.draw_tachogram(grid[-2, 1], result, span)
    panels.draw_spectrogram(grid[-1, 0], result.ecg, span)
    _draw_whole_response(grid[-1, 1], result, names)
    grid[-1, 0].set_xlabel("seconds")
    return figure


def _detector(result: Outcome) -> str:
    return result.config.get("detector", {}).get("name", "adaptive")


def _is_dtu(result: Outcome) -> bool:
    return _detector(result) == "dtu"


def _feature_name(result: Outcome) -> str:
    return "x_mwi_div_pre" if _is_dtu(result) else "feature"


def _signal(result: Outcome, name: str) -> tuple[Floats, str]:
    """A stream in the unit that it is drawn in."""
    values = result.streams[name]
    method = features.METHODS.get(_detector(result))
    deciding = name in ("feature", "threshold")
    if name == "raw":
        return result.raw, "mV"
    if _is_dtu(result) or (deciding and not method):
        return values.astype(float), ""
    if name in _SQUARES or (deciding and method and method.squared):
        return values / 1e6, "mV²"
    return values / 1000, "mV"


def _draw_step(axes: Axes, result: Outcome, span: Span, name: str) -> None:
    signal, unit = _signal(result, name)
    panels.draw_trace(axes, signal, span)
    panels.style(axes, f"{_STEPS[name][0]} ({name})", unit)


def _draw_spectra(axes: Axes, result: Outcome, span: Span, name: str, source: str | None) -> None:
    signal, unit = _signal(result, name)
    if source and _signal(result, source)[1] == unit:
        panels.draw_spectrum(axes, _signal(result, source)[0], span, color="0.7", label="before")
    panels.draw_spectrum(axes, signal, span, label="after")
    frequencies_hz, gains_db = response_db(result, name)
    if len(gains_db):
        scale = axes.twinx()
        scale.plot(frequencies_hz, gains_db, color=BLUE, linewidth=0.9)
        scale.set_ylim(-70, 10)
        scale.tick_params(labelsize=7, colors=BLUE)
        scale.spines["top"].set_visible(False)
        axes.plot([], [], color=BLUE, linewidth=0.9, label="filter")
    panels.style(axes, "Spectrum over Hz", "dB", legend=len(axes.lines) > 1)


def _draw_whole_response(axes: Axes, result: Outcome, names: list[str]) -> None:
    responses = [response_db(result, name) for name in names if name != "quadrature"]
    responses = [response for response in responses if len(response[1])]
    if responses:
        axes.plot(responses[0][0], sum(gains_db for _, gains_db in responses), color=BLUE, linewidth=0.9)
    axes.set(xlim=(0, FS_HZ / 2), ylim=(-70, 10), xlabel="Hz")
    panels.style(axes, "The filter curves above, together", "dB")


def draw_decision(axes: Axes, result: Outcome, span: Span) -> None:
    """The feature, its threshold where the detector shows one, and the beats."""
    feature, unit = _signal(result, _feature_name(result))
    panels.draw_trace(axes, feature, span)
    if "threshold" in result.streams:
        panels.draw_trace(axes, _signal(result, "threshold")[0], span, color=ACCENT, linewidth=1.2, label="threshold")
    times_s = result.beats[(result.beats >= span[0]) & (result.beats < span[1])]
    along_top = axes.get_xaxis_transform()
    axes.plot(times_s, np.full(len(times_s), 0.95), "v", color=BLUE, ms=4, transform=along_top, label="R peak found")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    panels.style(axes, f"Decision ({_feature_name(result)})", unit, legend=True)


def _cut(result: Outcome) -> tuple[int | None, int]:
    """The place of the R peak at which the template was cut, if it was, and the template's length."""
    options = result.config["detector"]
    length = options.get("template_samples", features.defaults(options["name"]).TEMPLATE_SAMPLES)
    marks = result.streams.get("template", np.zeros(1))
    return (max(int(marks.argmax() + 1 - marks.max()), 0) if marks.any() else None), length


def _template_source(result: Outcome) -> Floats:
    """The published matched filter cuts from the band; all others cut from the ECG."""
    from_band = _detector(result) == "matched" and not features.is_integer(result.streams["band"])
    return _signal(result, "band" if from_band else "ecg")[0]


def _draw_cut(axes: Axes, result: Outcome) -> None:
    peak, length = _cut(result)
    if peak is None:
        given = "template" in result.config["detector"]
        text = "The template was given, not cut." if given else "No template could be cut, so a triangle stands in."
        axes.text(0.5, 0.5, text, ha="center", va="center", fontsize=9)
        axes.set_axis_off()
        return
    peak_s, half_s = peak / FS_HZ, length / 2 / FS_HZ
    panels.draw_trace(axes, _template_source(result), (max(peak_s - 2.5, 0), peak_s + 2.5))
    axes.axvspan(peak_s - half_s, peak_s + half_s, color=ACCENT, alpha=0.25, linewidth=0)
    panels.style(axes, f"Where the template was cut, at {peak_s:.2f} s (a span of its own)", "mV")


def _draw_template(axes: Axes, result: Outcome) -> None:
    peak, length = _cut(result)
    if peak is None:
        shape = np.array(result.config["detector"].get("template", features.stand_in(length))) / 1000
    else:
        shape = features.cut(_template_source(result), peak, length)
    times_ms = np.arange(len(shape)) * 1000 / FS_HZ
    axes.plot(times_ms, shape, ".-", color=ACCENT, linewidth=0.9, ms=3, label="template")
    if features.is_integer(result.streams["match"]):
        taps = features.template_taps(shape)
        scale = np.abs(shape).max() / (np.abs(taps).max() or 1)
        axes.plot(times_ms, scale * taps, color=BLUE, linewidth=0.9, label="taps, scaled")
    panels.style(axes, "Template over ms", "" if peak is None else "mV", legend=True)
