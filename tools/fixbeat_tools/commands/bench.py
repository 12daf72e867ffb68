"""`fixbeat bench`: speed and memory."""

import argparse
import json
from pathlib import Path
from typing import Any

from fixbeat_sim.engines.choice import ENGINE_NAMES, QUICKEST
from fixbeat_sim.options.detector import DetectorOptions, check_in_firmware
from fixbeat_sim.options.own_detector import blaming
from fixbeat_tools.benchmarks import board, budgets, cpr, host, long_files, waits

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
    parser.add_argument("--rate-only", action="store_true", help="measure only the parts that give the rate")
    parser.add_argument("--records", type=Path, metavar="DIR", help="time the PC on these WFDB records")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    config: dict[str, Any] = {"detector": DetectorOptions(args.detector).config()} if args.detector else {}
    config |= {"rate_only": True} if args.rate_only else {}
    check_in_firmware(config)
    if args.port or args.engine == "pico":
        with blaming(config):
            figures = board.measure(config, port=args.port, baseline=not config)
        if not (args.port or args.detector):
            figures["budgets"] = budgets.heap() | ({} if args.rate_only else budgets.time())
    elif args.long:
        figures = long_files.measure() | {"waits": waits.measure()}
    else:
        engine = args.engine or QUICKEST
        figures = host.measure(engine, args.detector, args.records, args.rate_only)
        if engine == "jit" and not (config or args.records):
            figures["cpr"] = cpr.measure()
    if args.json:
        print(json.dumps(figures))
    else:
        _print(figures)
    return 0


def _print(figures: dict[str, Any], indent: str = "") -> None:
    for name, value in figures.items():
        if isinstance(value, dict) and "held" in value:
            print(
                f"{indent + name:<32} {value['figure']} (limit {value['limit']}{'' if value['held'] else ': NOT HELD'})"
            )
        elif isinstance(value, dict):
            print(indent + name)
            _print(value, indent + "  ")
        else:
            print(f"{indent + name:<32} {'-' if value is None else value}")
