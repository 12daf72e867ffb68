"""Prints the table of docs/detectors.md.

Nothing is fitted here. It takes a few minutes, and needs what the engines `jit` and `pico` need.
"""

import argparse
from pathlib import Path

import numpy as np

import fixbeat_sim
from fixbeat_sim import readers
from fixbeat_sim.engines.loader import load
from fixbeat_sim.options.detector import CLASSIC
from fixbeat_tools.benchmarks.board import emulated_path
from fixbeat_tools.scoring.matching import match, rates
from fixbeat_tools.scoring.records import annotated_records, read_annotations


def accuracy(records: list[Path], detector: str, sign: int) -> tuple[dict, float, float]:
    """The pooled rates, the median timing error, and the median time from an R peak to the detector's report, in ms."""
    errors_s, ages, false, missed = [], [], 0, 0
    for record in records:
        recording, annotations = readers.read(f"{record}.hea", channel="0"), read_annotations(record)
        result = fixbeat_sim.run(sign * recording.signal_mv, recording.fs, "jit", stages=True, detector=detector)
        reference_s, found_s = (t[~annotations.in_flutter(t)] for t in (annotations.beats()[0], result.beats))
        in_reference, in_found = match(reference_s, found_s)
        errors_s += np.abs(found_s[in_found] - reference_s[in_reference]).tolist()
        ages += result.streams["peaks"][result.streams["peaks"] > 0].tolist()  # 1 + age; the clean-up's delay is 1
        false, missed = false + len(found_s) - len(in_found), missed + len(reference_s) - len(in_found)
    return rates(len(errors_s), false, missed), 1000 * np.median(errors_s), 1000 * np.median(ages) / result.fs


def on_pico(detector: str) -> tuple[float, float]:
    """Microseconds a sample in the detector's stages, and its heap in kB."""
    config = {"detector": {"name": detector}}
    chain = load("cpython", "fixbeat.chain").Chain(1)
    load("cpython", "fixbeat.detectors").attach(chain, config["detector"])
    figures = emulated_path(config, seconds=4)
    time_us = sum(figures["stage_us_per_sample"][name] for name in {stage.name for stage in chain.stages})
    return time_us, figures["part_ram_bytes"]["detectors"] / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="mitdb")
    parser.add_argument("detectors", nargs="*", default=("adaptive", *CLASSIC), help="default: all")
    args = parser.parse_args()
    records = annotated_records(args.directory)
    for detector in args.detectors:
        scores, timing_ms, delay_ms = accuracy(records, detector, 1)
        inverted = accuracy(records, detector, -1)[0]
        time_us, heap_kb = on_pico(detector)
        cells = [f"{value:.2f}" for value in (scores["se"], scores["ppv"], scores["f1"], inverted["f1"])]
        cells += [f"{timing_ms:.1f}", f"{delay_ms:.0f}", f"{time_us:.0f}", f"{heap_kb:.0f}"]
        print(f"| `{detector}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
