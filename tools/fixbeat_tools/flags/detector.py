"""Flags of the QRS detectors."""

import argparse
from pathlib import Path

from fixbeat_sim.options.detector import DETECTORS


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("detector (adaptive and dtu have no parameters)")
    group.add_argument(
        "--detector", metavar="NAME|FILE.py", help=f"{', '.join(DETECTORS)}, or your own; default: adaptive"
    )
    group.add_argument("--fraction", type=float, metavar="F", help="the threshold as a share of the beats' level")
    group.add_argument(
        "--threshold", type=float, metavar="MV", help="a fixed threshold; a squared feature is compared with its square"
    )
    group.add_argument(
        "--template", type=Path, metavar="FILE", help="matched, correlation: one QRS at 250 Hz, a value a line"
    )
    group.add_argument("--template-at", type=float, metavar="S", help="cut it here (default: the first clean beats)")
    group.add_argument(
        "--template-ms", type=float, metavar="MS", help="its length (default: 224, or 250 for correlation)"
    )
    group.add_argument("--window-ms", type=float, metavar="MS", help="spectrogram: a frame's length (default: 100)")
    group.add_argument("--hop-ms", type=float, metavar="MS", help="spectrogram: from frame to frame (default: 40)")
