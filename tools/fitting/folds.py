"""Which patients a fit leaves out, so that it can be scored on them."""

from pathlib import Path

from fixbeat_tools.scoring import arrests

FOLDS = 4
# So many numbers in a row share a fold. cinc2015 names no patients, but like signals have near numbers.
_NEIGHBOURS = {"cinc2015": 50, "svdb": 2, "vfdb": 2, "ludb": 2}


def _patient(record: Path) -> int:
    """mitdb's 201 and 202 are one man, qtwaves' sel100 is mitdb's 100, and cpsc2021's data_8_2 is patient 8."""
    number = int("".join(filter(str.isdigit, record.name.removeprefix("data_").partition("_")[0])))
    return 201 if number == 202 and record.parent.name == "mitdb" else number


def fold_of(record: Path) -> int:
    """For cross-validation the patients are dealt into four folds, and each fold is left out of one fit."""
    if record.name in arrests.PATIENTS:
        return arrests.PATIENTS.index(record.name)
    return _patient(record) // _NEIGHBOURS.get(record.parent.name, 1) % FOLDS


def is_kept_from_detector(record: Path) -> bool:
    """The detector takes too long to fit five times, so its one fit leaves out a third of the patients."""
    number = _patient(record)
    if record.parent.name == "cpsc2019":  # a `flt` strip may be a copy of a `raw` one
        return number % 10 == 1 or record.with_name(f"raw{number:05}.hea").exists()
    return number % 3 == 1 or number == 201
