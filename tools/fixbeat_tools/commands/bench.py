"""`fixbeat bench`: speed and memory."""

import argparse
import json
from pathlib import Path
from typing import Any

from fixbeat_sim.engines.choice import ENGINE_NAMES, QUICKEST
from fixbeat_sim.options.detector import DetectorOptions, check_in_firmware
from fixbeat_sim.options.own_detector import blaming
from fixbeat_tools.benchmarks import board, cpr, host, long_files, waits

EXAMPLES = """
fixbeat bench
fixbeat bench --engine pico --json
fixbeat bench --engine pico --detector my_detector.py
fixbeat bench --port /dev/ttyACM0
fixbeat bench --long
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--engine", choices=ENGINE_NAMES, help="default: jit, where numba is installed")
    where.add_argument("--port", help="measure on the board at this serial port")
    where.add_argument("--long", action="store_true", help="time and memory on long or many files, and on first use")
    parser.add_argument("--detector", metavar="NAME|FILE.py", help="measure with this detector; default: adaptive")
    parser.add_argument("--records", type=Path, metavar="DIR", help="time the PC on these WFDB records")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    config = {"detector": DetectorOptions(args.detector).config()} if args.detector else {}
    check_in_firmware(config)
    if args.port or args.engine == "pico":
        with blaming(config):
            figures = board.measure(config, port=args.port, baseline=not args.detector)
    elif args.long:
        figures = long_files.measure() | {"waits": waits.measure()}
    else:
        engine = args.engine or QUICKEST
        figures = host.measure(engine, args.detector, args.records)
        if engine == "jit" and not (args.detector or args.records):
            figures["cpr"] = cpr.measure()
    if args.json:
        print(json.dumps(figures))
    else:
        _print(figures)
    return 0


def _print(figures: dict[str, Any], indent: str = "") -> None:
    for name, value in figures.items():
        if isinstance(value, dict):
            print(indent + name)
            _print(value, indent + "  ")
        else:
            print(f"{indent + name:<32} {'-' if value is None else value}")
