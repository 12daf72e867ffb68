"""Flags of the QRS detectors."""

import argparse

from fixbeat_sim.options.detector import DETECTORS


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("detector")
    group.add_argument("--detector", choices=DETECTORS, help="default: adaptive")
