"""The panels that the pictures of stages and of several recordings share."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import overview, paper

BLUE = paper.KIND_COLOURS["N"]
ACCENT = "#e08600"

Span = tuple[float, float]  # seconds

_LINE: dict[str, Any] = {"color": paper.INK, "linewidth": 0.8}
_MOST_NAMED_INTERVALS = 32
_SPECTROGRAM_TOP_HZ = 50
_SPECTROGRAM_WINDOW = 50  # 200 ms
_SPECTROGRAM_RANGE_DB = 45
_MOST_FRAMES = 1500


def style(axes: Axes, title: str, unit: str, legend: bool = False) -> None:
    axes.set_title(title, loc="left", fontsize=9, pad=3, parse_math=False)
    axes.set_ylabel(unit, fontsize=8)
    axes.xaxis.label.set_fontsize(8)
    axes.tick_params(labelsize=8)
    axes.yaxis.get_offset_text().set_fontsize(8)
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize=8, frameon=False, borderaxespad=0, borderpad=0
        )


def title(result: Outcome) -> str:
    """The overview's title with no folders, which would not fit above a column."""
    return overview.title(replace(result, source=PurePath(result.source).name))


def limits_mv(values: Floats) -> tuple[float, float]:
    """The paper's range, with more room above for the intervals."""
    low_mv, high_mv = paper.limits_mv(values)
    return low_mv, high_mv + 0.2 * (high_mv - low_mv)


def within(signal: Floats, span: Span) -> Floats:
    """The samples of a span, less their mean and with 0 in gaps: what a spectrum is taken of."""
    first = min(round(span[0] * FS_HZ), len(signal) - 1)
    values = signal[first : max(round(span[1] * FS_HZ), first + 1)].astype(float)
    known = np.isfinite(values)
    return np.where(known, values - (values[known].mean() if known.any() else 0), 0)


def draw_trace(axes: Axes, signal: Floats, span: Span, **look: Any) -> None:
    axes.plot(*paper.excerpt(signal, *span), **_LINE | look)
    axes.set_xlim(span)


def draw_spectrum(axes: Axes, signal: Floats, span: Span, **look: Any) -> None:
    """Welch's power spectrum in dB of the signal's unit, down to 90 dB below the top of the panel."""
    from scipy.signal import welch

    values = within(signal, span)
    frequencies_hz, power = welch(values, FS_HZ, nperseg=min(len(values), 2 * FS_HZ), scaling="spectrum")
    axes.plot(frequencies_hz, 10 * np.log10(power + 1e-20), **_LINE | look)
    lowest_db, top_db = axes.dataLim.intervaly
    axes.set(xlim=(0, FS_HZ / 2), ylim=(max(lowest_db, top_db - 90) - 5, top_db + 5))


def draw_intervals(axes: Axes, result: Outcome, span: Span, range_mv: tuple[float, float]) -> None:
    """The ECG on its paper, with each RR interval in ms between its two beats."""
    paper.rule_paper(axes, *span, *range_mv)
    axes.plot(*paper.cleaned_mv(result, *span), **_LINE)
    paper.mark_beats(axes, result, *span)
    paper.mark_alarms(axes, result, *span)
    shown = np.flatnonzero((result.beats - result.rr_s >= span[0]) & (result.beats < span[1]))
    rotation = 90 if len(shown) > _MOST_NAMED_INTERVALS // 2 else 0
    for beat in shown if len(shown) <= _MOST_NAMED_INTERVALS else ():
        end_s, rr_s = result.beats[beat], result.rr_s[beat]
        along_top = axes.get_xaxis_transform()
        axes.plot([end_s - rr_s, end_s], [0.85, 0.85], "|-", transform=along_top, color=ACCENT, linewidth=0.8, ms=5)
        place = (end_s - rr_s / 2, 0.83)
        axes.text(*place, f"{1000 * rr_s:.0f}", transform=along_top, ha="center", va="top", size=7, rotation=rotation)
    style(axes, "ECG, with RR intervals in ms" if 0 < len(shown) <= _MOST_NAMED_INTERVALS else "ECG", "mV")


def draw_tachogram(axes: Axes, result: Outcome, span: Span) -> None:
    """Each RR interval at its beat's time, and in the title how much they vary."""
    shown = (result.beats >= span[0]) & (result.beats < span[1]) & np.isfinite(result.rr_s)
    times_s, rr_ms, kinds = result.beats[shown], 1000 * result.rr_s[shown], result.kinds[shown]
    axes.plot(times_s, rr_ms, color="0.7", linewidth=0.8)
    for kind, colour in paper.KIND_COLOURS.items():
        axes.plot(times_s[kinds == kind], rr_ms[kinds == kind], ".", color=colour)
    axes.set_xlim(span)
    spread = f": mean {rr_ms.mean():.0f} ms, range {np.ptp(rr_ms) / rr_ms.mean():.0%} of it" if len(rr_ms) > 1 else ""
    style(axes, "RR intervals" + spread, "ms")


def draw_spectrogram(axes: Axes, signal: Floats, span: Span) -> None:
    from scipy.signal import get_window

    padded = np.pad(within(signal, span), _SPECTROGRAM_WINDOW // 2)
    frames = np.lib.stride_tricks.sliding_window_view(padded, _SPECTROGRAM_WINDOW)
    frames = frames[:: 1 + len(frames) // _MOST_FRAMES] * get_window("hann", _SPECTROGRAM_WINDOW)
    power_db = 20 * np.log10(np.abs(np.fft.rfft(frames, FS_HZ))[:, : _SPECTROGRAM_TOP_HZ + 1] + 1e-9)  # a bin a hertz
    top_db = max(power_db.max(), -60)  # a flat line is dark
    extent = (*span, -0.5, _SPECTROGRAM_TOP_HZ + 0.5)
    axes.imshow(
        power_db.T,
        "magma",
        vmin=top_db - _SPECTROGRAM_RANGE_DB,
        vmax=top_db,
        origin="lower",
        aspect="auto",
        extent=extent,
    )
    style(axes, f"Spectrogram: 200 ms frames, {_SPECTROGRAM_RANGE_DB} dB from dark to bright", "Hz")
