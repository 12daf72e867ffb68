"""`fixbeat score`: accuracy on annotated records."""

import argparse
import json
from importlib import import_module
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from fixbeat_sim.options.detector import DETECTORS
from fixbeat_tools import flags
from fixbeat_tools.console import print_table
from fixbeat_tools.scoring.table import Table

EXAMPLES = """
fixbeat score mitdb
fixbeat score mitdb --detector all
fixbeat score cudb --task vf --json
"""

_TASKS = ("qrs", "strips", "pvc", "ectopy", "af", "vf", "icu", "cpr")


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="WFDB records with their annotations")
    parser.add_argument("--task", choices=_TASKS, default="qrs", help="default: qrs")
    parser.add_argument("--detector", choices=(*DETECTORS, "all"), help="default: adaptive; all gives a row each")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    if not args.directory.is_dir():
        raise InputError(f"{args.directory} is not a folder; name one that holds WFDB records")
    score = import_module(f"fixbeat_tools.scoring.{args.task}").score
    if args.detector == "all":
        names = [name for name in DETECTORS if name != "dtu"]  # dtu works on one course's raw counts only
        table = Table([{"detector": name} | score(args.directory, {"detector": name}).total for name in names], {})
    else:
        Options.of(**flags.keywords(args))
        table = score(args.directory, flags.keywords(args))

    if args.json:
        print(json.dumps({"task": args.task, "records": table.rows, "total": table.total, **table.further}))
    else:
        print_table(table.rows + ([{next(iter(table.rows[0])): "total"} | table.total] if table.total else []))
        for name, rows in table.further.items():
            print(f"\n{name}")
            print_table(rows)
    return 0
