"""The picture of `fixbeat design`: the response in float and in integers, and the impulse response."""

import numpy as np
from matplotlib.figure import Figure

from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.plots import Picture, paper
from fixbeat_sim.plots.panels import ACCENT, BLUE, style
from fixbeat_sim.reference.fir_design import NYQUIST_HZ, Design, gain_db, ideal_response


def draw(design: Design) -> Figure:
    taps, shift = design.table["taps"], design.table["shift"]
    figure = Picture(11, 8.5)
    figure.suptitle(f"{len(taps)} taps, {design.window} window", x=0.01, ha="left")
    linear, logarithmic, impulse = figure.subplots(3)

    frequencies_hz = np.linspace(0, NYQUIST_HZ, 4001)
    for name, coefficients, colour, width in (
        ("float", design.coefficients, BLUE, 2.6),
        ("integer", design.rounded, paper.INK, 0.8),
    ):
        gains_db = gain_db(coefficients, frequencies_hz)
        alpha = 0.4 if name == "float" else 1
        linear.plot(frequencies_hz, 10 ** (gains_db / 20), color=colour, linewidth=width, alpha=alpha, label=name)
        logarithmic.plot(frequencies_hz, gains_db, color=colour, linewidth=width, alpha=alpha)
    ideal = ideal_response(design.stops, len(taps))
    linear.plot(np.arange(len(ideal)) * FS_HZ / len(taps), ideal, ".", color=ACCENT, ms=4, label="ideal, as sampled")
    for axes in (linear, logarithmic):
        for low_hz, high_hz in design.stops:
            axes.axvspan(low_hz, high_hz, color="0.92", zorder=0)
        axes.set(xlim=(0, NYQUIST_HZ), xlabel="Hz")
    logarithmic.set_ylim(max(logarithmic.get_ylim()[0], -120), 6)
    style(linear, "Response; stop bands are grey", "gain", legend=True)
    style(logarithmic, "The same in decibels", "dB")

    impulse.vlines(range(len(taps)), 0, taps, color=BLUE, linewidth=0.8)
    impulse.plot(taps, ".", color=paper.INK, ms=5 if len(taps) < 100 else 2)
    impulse.set_xlabel("tap")
    style(impulse, f"Impulse response: the table, in which {2**shift} stands for 1", "")
    return figure
