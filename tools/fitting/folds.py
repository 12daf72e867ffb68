"""Cross-validation: the patients are dealt into four folds, and each fold is left out of one fit."""

import argparse
import os
from pathlib import Path

from fixbeat_tools.scoring import arrests

FOLDS = 4
_ONE_PATIENT = {"202": "201"}  # in mitdb
# So many numbers in a row share a fold. cinc2015 names no patients, but like signals have near numbers.
_NEIGHBOURS = {"cinc2015": 50, "svdb": 2, "vfdb": 2}


def fold_of(record: Path) -> int:
    if record.name in arrests.PATIENTS:
        return arrests.PATIENTS.index(record.name)
    name = _ONE_PATIENT.get(record.name, record.name).removeprefix("data_").partition("_")[0]  # cpsc2021: data_8_2
    number = int("".join(filter(str.isdigit, name)))
    return number // _NEIGHBOURS.get(record.parent.name, 1) % FOLDS


def parse_arguments(description: str, held_out: bool = False) -> argparse.Namespace:
    """`data`, and `held_out` for a script that can score what it leaves out."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    default = os.environ.get("FIXBEAT_DATA")
    nargs = "?" if default else None
    parser.add_argument("data", type=Path, metavar="DATA", nargs=nargs, default=default, help="or set FIXBEAT_DATA")
    if held_out:
        parser.add_argument("--held-out", action="store_true", help="write nothing; score patients left out of the fit")
    return parser.parse_args()
