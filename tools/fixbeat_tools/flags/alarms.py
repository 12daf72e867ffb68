"""Flags for the alarms' limits."""

import argparse

from fixbeat_sim.options.alarms import default

_FLAGS = (
    ("asystole_s", float, "S", "asystole after this long without a beat"),
    ("bradycardia_bpm", int, "BPM", "bradycardia below this average rate"),
    ("tachycardia_bpm", int, "BPM", "tachycardia above this average rate"),
    ("vt_bpm", int, "BPM", "vt for ventricular beats above this rate"),
    ("vt_beats", int, "N", "vt for this many ventricular beats in a row"),
    ("weak_beat_mv", float, "MV", "weak_beat below this size, peak to peak; 0 for never"),
    ("irregular_low_percent", int, "P", "an interval is irregular below this share of the regular average"),
    ("irregular_high_percent", int, "P", "and above this share"),
    ("irregular_beats", int, "N", "irregular for this many such intervals in a row"),
)


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("alarm limits")
    for name, kind, metavar, meaning in _FLAGS:
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, type=kind, metavar=metavar, help=f"{meaning} (default: {default(name):g})")
