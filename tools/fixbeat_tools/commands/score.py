"""`fixbeat score`: accuracy on annotated records."""

import argparse
import json
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from fixbeat_sim.options.detector import DETECTORS, is_own
from fixbeat_tools import flags
from fixbeat_tools.console import print_table
from fixbeat_tools.scoring import intervals
from fixbeat_tools.scoring.peers import PEERS
from fixbeat_tools.scoring.table import Row, Table

EXAMPLES = """
fixbeat score mitdb
fixbeat score mitdb --detector all
fixbeat score mitdb --detector my_detector.py
fixbeat score cpsc2019 --task strips --detector sleepecg
fixbeat score ludb --task intervals --detector neurokit
fixbeat score cudb --task vf --json
"""

_TASKS = (
    "qrs",
    "strips",
    "pvc",
    "ectopy",
    "hrv",
    "af",
    "vf",
    "icu",
    "cpr",
    "intervals",
    "clinic",
    "rhythms",
    "summary",
)
_PEERS = {"qrs": PEERS, "strips": PEERS, "intervals": intervals.PEERS}


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="WFDB records with their annotations")
    parser.add_argument("--task", choices=_TASKS, default="qrs", help="default: qrs")
    parser.add_argument(
        "--detector",
        metavar="NAME|FILE.py|PEER",
        help="default: adaptive. `all` or your own file gives a row for each detector; peers: "
        + ", ".join(dict.fromkeys([*PEERS, *intervals.PEERS])),
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _side_by_side(score: Callable[[Path, Row], Table], directory: Path, own: str | None) -> Table:
    """A row for each built-in detector. With one's own, its table comes first, and those rows follow it."""
    mine = score(directory, {"detector": own}) if own else None
    names = [name for name in DETECTORS if name != "dtu"]  # dtu works on one course's raw counts only
    rows = [{"detector": name} | score(directory, {"detector": name}).total for name in names]
    if mine is None:
        return Table(rows, {})
    return Table(mine.rows, mine.total, mine.further | {"detectors": [{"detector": own} | mine.total, *rows]})


def main(args: argparse.Namespace) -> int:
    if not args.directory.is_dir():
        raise InputError(f"{args.directory} is not a folder; name one that holds WFDB records")
    score = import_module(f"fixbeat_tools.scoring.{args.task}").score
    if args.detector == "all" or is_own(args.detector):
        table = _side_by_side(score, args.directory, None if args.detector == "all" else args.detector)
    else:
        tasks = [task for task, peers in _PEERS.items() if args.detector in peers]
        if not tasks:
            Options.of(**flags.keywords(args))
        elif args.task not in tasks:
            raise InputError(f"{args.detector} cannot do that task; choose --task {' or '.join(tasks)}")
        table = score(args.directory, flags.keywords(args))

    if args.json:
        print(json.dumps({"task": args.task, "records": table.rows, "total": table.total, **table.further}))
    else:
        print_table(table.rows + ([{next(iter(table.rows[0])): "total"} | table.total] if table.total else []))
        for name, rows in table.further.items():
            print(f"\n{name}")
            print_table(rows)
    return 0
