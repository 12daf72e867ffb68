"""Flags of the CPR filter."""

import argparse
from pathlib import Path

from fixbeat_sim.options.cpr import FILTERS, STEP
from fixbeat_tools.flags.values import positive


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("CPR filter (on when there are compressions)")
    group.add_argument("--compressions", type=Path, metavar="FILE", help="times of deepest compression, in seconds")
    group.add_argument(
        "--find-compressions", action="store_true", default=None, help="find them in the ECG itself, with no sensor"
    )
    group.add_argument("--cpr-filter", choices=FILTERS, help=f"default: {FILTERS[0]}; classic is the published LMS")
    group.add_argument("--cpr-harmonics", type=int, metavar="N", help="of the classic filter (default: 5)")
    group.add_argument("--cpr-step", type=positive, metavar="MU", help=f"of the classic filter (default: {STEP})")
    group.add_argument(
        "--cpr-gap",
        dest="cpr_gap_s",
        type=positive,
        metavar="SECONDS",
        help="the classic filter's shortest pause (default: 1; from the mean interval with --engine reference)",
    )
