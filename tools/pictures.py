"""Draws examples/ecg.csv, and every picture of the manual but the report. Run it from the root of the project."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fixbeat_sim
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.plots import waves
from fixbeat_sim.synthetic.ecg import VENTRICULAR, draw_beats
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_tools import cli

_EXAMPLE = Path("examples/ecg.csv")
_IMAGES = Path("docs/images")
_SECONDS = 36
_INK, _FAINT, _ACCENT = "#1b2733", "#9aa7b3", "#c62828"
_KIND_COLOURS = {"N": _INK, "V": _ACCENT, "S": "#1565c0"}


def write_example() -> None:
    """A steady heart with one early beat of each kind and one long pause, under wander, hum and noise."""
    steady_s = [0.83, 0.85, 0.84, 0.81]
    intervals_s = [0.6, *steady_s * 3, 0.52, 0.95, *steady_s[:2], 0.5, 1.16, *steady_s * 2, 6.0, *steady_s * 2, 0.83]
    beats_s = np.cumsum(intervals_s)
    ventricular = np.array(intervals_s) == 0.5
    signal_mv = draw_beats(beats_s[~ventricular], _SECONDS) + draw_beats(beats_s[ventricular], _SECONDS, VENTRICULAR)
    time_s = np.arange(len(signal_mv)) / FS_HZ
    signal_mv += 0.5 * np.sin(2 * np.pi * 0.15 * time_s) + 0.08 * np.sin(2 * np.pi * 50 * time_s)
    signal_mv += np.random.default_rng(0).normal(0, 0.012, len(time_s))
    np.savetxt(_EXAMPLE, np.c_[time_s, signal_mv], "%.3f", ",", header="time (s),ECG (mV)", comments="")


def _panel(span_s: tuple[float, float], label: str = "mV") -> Axes:
    axes = Figure(figsize=(8, 2.1), dpi=90, layout="constrained").subplots()
    axes.set(xlim=span_s, xlabel="seconds", ylabel=label)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _trace(axes: Axes, values: Floats, colour: str = _INK, label: str | None = None) -> None:
    time_s = np.arange(len(values)) / FS_HZ
    shown = (time_s >= axes.get_xlim()[0]) & (time_s <= axes.get_xlim()[1])
    axes.plot(time_s[shown], values[shown], color=colour, linewidth=0.9, label=label)


def _save(axes: Axes, name: str) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0)
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(_IMAGES / f"tutorial-{name}.png")


def draw_tutorial() -> None:
    recording = fixbeat_sim.read(_EXAMPLE)
    result = fixbeat_sim.run(recording, stages=True)
    early_s, later_s = (2, 7), (9, 16)

    for name, values in (("raw", result.raw), ("clean", result.ecg)):
        axes = _panel(early_s)
        _trace(axes, values)
        _save(axes, name)

    axes = _panel(early_s, "µV")
    _trace(axes, result.streams["band"], _FAINT, "band")
    _trace(axes, result.streams["feature"], _INK, "feature")
    at = np.rint(result.beats * FS_HZ).astype(int)
    axes.plot(result.beats, result.streams["feature"][at], "o", color=_ACCENT, label="beat")
    _save(axes, "detector")

    axes = _panel(later_s)
    _trace(axes, result.ecg)
    for time_s, kind in zip(result.beats, result.kinds, strict=True):
        axes.text(time_s, 1.3, kind, color=_KIND_COLOURS[kind], ha="center", weight="bold", clip_on=True)
    axes.set_ylim(top=1.8)
    _save(axes, "kinds")

    axes = _panel((18, _SECONDS))
    _trace(axes, result.ecg)
    for alarm in result.alarms:
        axes.axvspan(alarm.start, alarm.end, color=_ACCENT, alpha=0.15, linewidth=0)
        axes.text(alarm.start, 0.9, f" {alarm.kind}", color=_ACCENT, clip_on=True)
    _save(axes, "alarm")

    axes = _panel(later_s)
    _trace(axes, result.ecg)
    own_s = fixbeat_sim.run(recording, detector=_EXAMPLE.with_name("my_detector.py")).beats
    axes.plot(result.beats, np.full(len(result.beats), 1.7), "v", color=_FAINT, label="default detector")
    axes.plot(own_s, np.full(len(own_s), 1.35), "v", color=_ACCENT, label="my_detector.py")
    _save(axes, "own")


def draw_heart_block() -> None:
    result = fixbeat_sim.run(play(Script().block(20, 85, 32)).scaled(0.6).signal_mv, stages=True)
    figure = Figure(figsize=(8, 3.2), dpi=90, layout="constrained")
    signals = {"ECG, mV": result.ecg, "envelope, µV": result.streams["feature"]}
    for axes, (label, values) in zip(figure.subplots(2, sharex=True), signals.items(), strict=True):
        axes.set(xlim=(10, 17), ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
        _trace(axes, values)
        axes.plot(result.beats, values[np.rint(result.beats * FS_HZ).astype(int)], "o", color=_ACCENT)
    axes.set_xlabel("seconds")
    figure.savefig(_IMAGES / "adaptive.png")


def draw_intervals() -> None:
    figure = Figure(figsize=(6.4, 3.2), dpi=100, layout="constrained")
    axes = figure.subplots()
    waves.draw_beat(axes, fixbeat_sim.run(fixbeat_sim.read(_EXAMPLE)).measurements[0])
    for name, place in {
        "P": (-0.11, 0.19),
        "Q": (0.024, -0.23),
        "R": (0.075, 1),
        "S": (0.12, -0.3),
        "T": (0.31, 0.31),
    }.items():
        axes.text(*place, name, ha="center", size=12, weight="bold")
    figure.savefig(_IMAGES / "intervals.png")


def draw_demos() -> None:
    cli.main(["demo", "--plot", str(_IMAGES / "demo.png")])
    cli.main(["demo", "--cpr", "--plot", str(_IMAGES / "cpr.png")])
    cli.main(["demo", "--to", "20", "--screen", str(_IMAGES / "screen.gif")])


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    write_example()
    draw_tutorial()
    draw_intervals()
    draw_heart_block()
    draw_demos()
