"""Fits tables of weights again and writes them into the firmware, or scores them on patients left out of the fit.

Each table has a module here, with:

  MODULE     the firmware module that holds it
  FOLDERS    the recordings that it needs
  REPORTS    the functions of held_out.py that score it
  collect    which makes the examples
  fit        which makes the source of MODULE from them, leaving out one fold of the patients or none
"""

import argparse
import os
import pickle
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import held_out
import tables
from folds import FOLDS

# In the order of the signal path: a table's examples pass through those before it.
TABLES = ("finder", "gates", "detector", "waveform", "kinds", "af", "intervals")


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python tools/fitting", description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of recordings that docs/data.md describes")
    parser.add_argument(
        "tables", nargs="+", metavar="TABLE", choices=[*TABLES, "all"], help=f"{', '.join(TABLES)}, or all"
    )
    parser.add_argument("--held-out", action="store_true", help="write nothing; score patients left out of the fit")
    parser.add_argument(
        "--cache", type=Path, metavar="DIR", help="keep the examples here, and use those that are there"
    )
    args = parser.parse_args(arguments)
    args.recipes = {name: import_module(name) for name in TABLES if {name, "all"} & set(args.tables)}
    needed = {folder for recipe in args.recipes.values() for folder in recipe.FOLDERS}
    if missing := sorted(folder for folder in needed if not (args.data / folder).is_dir()):
        parser.error(f"{args.data} lacks {', '.join(missing)}; docs/data.md says where to get them")
    return args


def examples_of(name: str, args: argparse.Namespace) -> Any:
    kept = args.cache and args.cache / f"{name}.pickle"
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    print(f"{name}: making examples", file=sys.stderr)
    examples = args.recipes[name].collect(args.data)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps(examples))
    return examples


def refit(args: argparse.Namespace) -> None:
    with ExitStack() as fitted:
        for name, recipe in args.recipes.items():
            text = recipe.fit(examples_of(name, args), None)
            tables.write(recipe.MODULE, text)
            fitted.enter_context(tables.in_use({recipe.MODULE: text}))
            print(f"{name}: wrote {recipe.MODULE}", file=sys.stderr)


def cross_validate(args: argparse.Namespace) -> None:
    folds: held_out.Folds = [{} for _ in range(FOLDS)]
    for name, recipe in args.recipes.items():
        if name != "detector":  # whose shipped table has left patients out
            examples = examples_of(name, args)
            for fold, texts in enumerate(folds):
                texts[recipe.MODULE] = recipe.fit(examples, fold)
    with patch.dict(os.environ, FIXBEAT_JOBS="1"):  # another process would load the shipped tables
        for report in dict.fromkeys(report for recipe in args.recipes.values() for report in recipe.REPORTS):
            getattr(held_out, report)(args.data, folds)


def main(arguments: list[str] | None = None) -> None:
    args = parse(arguments)
    (cross_validate if args.held_out else refit)(args)


if __name__ == "__main__":
    main()
