"""Cross-validation of the alarms: the patients are dealt into four folds, and each fold is left out of one fit."""

import argparse
import os
from pathlib import Path

from fixbeat_sim.engines.loader import load
from fixbeat_tools.console import print_table
from fixbeat_tools.scoring import arrests
from fixbeat_tools.scoring.table import Table

FOLDS = 4
_ONE_PATIENT = {"202": "201"}  # in mitdb
_ICU_NEIGHBOURS = 50  # cinc2015 names no patients, but like signals have near numbers, so these stay together


def fold_of(record: Path) -> int:
    if record.name in arrests.PATIENTS:
        return arrests.PATIENTS.index(record.name)
    number = int("".join(filter(str.isdigit, _ONE_PATIENT.get(record.name, record.name))))
    match record.parent.name:
        case "cinc2015":
            return number // _ICU_NEIGHBOURS % FOLDS
        case "vfdb":
            return number // 2 % FOLDS
    return number % FOLDS


def use_weights(module: str, table: list[int]) -> None:
    """From now on, let the firmware on `jit` run with this table in place of the one in alarms/`module`.py."""
    load("jit", f"fixbeat.alarms.{module}").WEIGHTS = load("jit", "fixbeat.network").pack(table)


def parse_arguments(description: str) -> tuple[Path, bool]:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    default = os.environ.get("FIXBEAT_DATA")
    parser.add_argument("data", type=Path, metavar="DATA", nargs="?" if default else None, default=default)
    parser.add_argument("--held-out", action="store_true", help="write nothing; score patients left out of the fit")
    args = parser.parse_args()
    return args.data, args.held_out


def show(table: Table) -> None:
    for rows in table.further.values():
        print_table(rows)
        print()
