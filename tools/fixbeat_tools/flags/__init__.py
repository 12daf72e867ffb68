"""Flags that several commands share. A flag that sets an option of `fixbeat_sim.run` has that option's name."""

import argparse
from typing import Any

from fixbeat_sim.options import KEYWORDS
from fixbeat_tools.flags import alarms, cpr, detector, filters


def add_signal_path(parser: argparse.ArgumentParser) -> None:
    for part in (filters, cpr, detector, alarms):
        part.add(parser)
    parser.add_argument(
        "--rate-only",
        action=argparse.BooleanOptionalAction,
        help="run only what a small board has room for: beats, rate, and the alarms that need no more",
    )


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in vars(args).items() if name in KEYWORDS and value is not None}
