"""Flags of the clean-up filters."""

import argparse
from pathlib import Path


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("filters")
    group.add_argument("--mains", type=int, choices=(50, 60), help="the mains frequency (default: notch both)")
    group.add_argument(
        "--no-cleanup", dest="cleanup", action="store_false", default=None, help="skip baseline, notch and low-pass"
    )
    group.add_argument("--fir", type=Path, metavar="FILE", help="also apply a table from `fixbeat design`")
