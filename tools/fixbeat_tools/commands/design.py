"""`fixbeat design`: an FIR filter by frequency sampling, as an integer table."""

import argparse
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.options.fir_table import MAX_TAPS, pico_us_per_sample, save_fir
from fixbeat_sim.reference.fir_design import MIN_TAPS, NYQUIST_HZ, WINDOWS, Band, Design, design_fir
from fixbeat_tools.console import notice, print_table, printable
from fixbeat_tools.flags.values import positive

EXAMPLES = """
fixbeat design --stop 0-10 --stop 40-60 --taps 300 --out course.json --plot course.png
fixbeat design --lowpass 35 --taps 61 --window hamming --out smooth.json
fixbeat design --bandpass 5-30 --stop 16-17.5 --taps 511 --window hann
fixbeat run ecg.csv --fir course.json
"""


def _band(text: str) -> Band:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)[-:](\d+\.?\d*|\.\d+)", text)
    if not found or not float(found[1]) < float(found[2]) <= NYQUIST_HZ:
        raise argparse.ArgumentTypeError(f"{text!r} is not a band such as 40-60, within 0 to {NYQUIST_HZ:g} Hz")
    return float(found[1]), float(found[2])


def _edge(text: str) -> float:
    if positive(text) >= NYQUIST_HZ:
        raise argparse.ArgumentTypeError(f"it must be below {NYQUIST_HZ:g} Hz, which is half the sample rate")
    return float(text)


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(f"response, in Hz at {FS_HZ} samples a second (these combine)")
    group.add_argument("--lowpass", type=_edge, metavar="HZ", help="stop from here up")
    group.add_argument("--highpass", type=_edge, metavar="HZ", help="stop up to here")
    group.add_argument("--bandpass", type=_band, metavar="LOW-HIGH", help="stop all but this band")
    group.add_argument(
        "--stop", type=_band, nargs="+", action="extend", default=[], metavar="LOW-HIGH", help="stop these bands"
    )
    parser.add_argument("--taps", type=int, default=101, metavar="N", help=f"{MIN_TAPS} to {MAX_TAPS} (default: 101)")
    parser.add_argument("--window", choices=WINDOWS, default="triangle", help="default: triangle")
    parser.add_argument("--shift", type=int, metavar="BITS", help="fractional bits (default: the most that is safe)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table, for --fir")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the float and integer responses and the taps")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _stops(args: argparse.Namespace) -> list[Band]:
    low_hz, high_hz = args.bandpass or (0, NYQUIST_HZ)
    stops = args.stop + [(0.0, edge) for edge in (args.highpass, low_hz) if edge]
    stops += [(edge, NYQUIST_HZ) for edge in (args.lowpass, high_hz) if edge and edge < NYQUIST_HZ]
    if not stops:
        raise InputError("there is nothing to stop; give --lowpass, --highpass, --bandpass or --stop")
    return stops


def _figures(design: Design) -> dict[str, Any]:
    taps = len(design.coefficients)
    gains = zip(design.gains(design.coefficients), design.gains(design.rounded), strict=True)
    return {
        "taps": taps,
        "window": design.window,
        "shift": design.table["shift"],
        "delay_ms": taps // 2 * 1000 // FS_HZ,
        "transition_hz": round(design.transition_hz, 2),
        "headroom_bits": round(design.headroom_bits, 2),
        "pico_us_per_sample": pico_us_per_sample(taps),
        "bands": [
            asdict(integer) | {"float_middle_db": exact.middle_db, "float_worst_db": exact.worst_db}
            for exact, integer in gains
        ],
    }


def _print(figures: dict[str, Any]) -> None:
    print("{taps} taps, {window} window, shift {shift}, delay {delay_ms} ms\n".format(**figures))
    rows = [
        {"band": "{} {:g}-{:g} Hz".format("stop" if band["stop"] else "pass", *band["band"])}
        | {key: band[key] for key in ("middle_db", "worst_db", "float_middle_db", "float_worst_db")}
        for band in figures["bands"]
    ]
    print_table(rows)
    print(f"\nBelow 0 dB is attenuation. Worst leaves out the transitions, {figures['transition_hz']:g} Hz wide.")
    print(f"Headroom: the worst full-scale input leaves {figures['headroom_bits']:.2f} of the 32 bits unused.")
    cost_us = figures["pico_us_per_sample"]
    print(f"Cost on a Pico (emulated): about {cost_us} µs a sample, {cost_us * FS_HZ / 10_000:.1f}% of its time.")


def main(args: argparse.Namespace) -> int:
    if args.out and args.plot and args.out.resolve() == args.plot.resolve():
        raise InputError("--out and --plot name the same file; give each its own")
    design = design_fir(_stops(args), args.taps, args.window, args.shift)
    if args.plot:
        from fixbeat_sim import plots
        from fixbeat_sim.plots import fir

        plots.save(fir.draw(design), args.plot)
    if args.out:
        save_fir(args.out, design.table, {"stop_hz": design.stops, "window": design.window})
    figures = _figures(design)
    if args.json:
        print(json.dumps(figures))
    else:
        _print(figures)
        print(f"Wrote {printable(str(args.out))}; use it with --fir." if args.out else "--out FILE writes the table.")
    if any(band["worst_db"] is None for band in figures["bands"]):
        notice("a band is narrower than its transitions, so it is not fully reached; more taps sharpen the edges")
    return 0
