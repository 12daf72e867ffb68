"""`fixbeat run`: ECG files through the firmware."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from fixbeat_tools import flags, folders, inputs, outputs
from fixbeat_tools.console import notice
from fixbeat_tools.parallel import in_order

EXAMPLES = """
fixbeat run ecg.csv
fixbeat run ecg.csv --live
fixbeat run mitdb/100 --plot 100.png --from 60 --to 90
fixbeat run samples.txt --fs 500 --units counts --json
fixbeat run sinus.wav FIB.wav --detector hilbert --out results --plot both.png
fixbeat run study --table study.csv --window 300
fixbeat run mitdb/100 --beats mitdb/100.atr --out results --mat
fixbeat run arrest --compressions instants.txt --plot cleaned.png
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="an ECG file, a folder of them, or - for standard input"
    )
    inputs.add_flags(parser)
    outputs.add_flags(parser)
    parser.add_argument("--live", action="store_true", help="watch it play through the monitor, in the browser")


def main(args: argparse.Namespace) -> int:
    Options.of(**flags.keywords(args))  # a bad option is reported once, not for every file
    paths = folders.expand(args.files)
    if args.live and len(paths) > 1:
        raise InputError("--live plays one recording; give one file")
    results = outputs.Outputs(args, paths)
    if args.live or args.screen:  # these need the job itself
        with _naming(paths[0]):
            job = inputs.open_job(paths[0], args)
            results.add(job, paths[0])
        results.finish()
        if args.live:
            from fixbeat_tools.live import play

            play(job, args.start_s, args.end_s)
        return 0
    status = 0
    spread = map if "-" in paths else in_order  # other processes cannot read standard input
    for path, finished in zip(paths, spread(partial(_run_one, args=args, files=len(paths)), paths), strict=True):
        try:
            with _naming(path):
                if isinstance(finished, str):
                    raise InputError(finished)
                results.show(finished, path)
        except InputError as error:
            notice(str(error))
            results.add_failure(path, str(error).removeprefix(f"{path}: "))
            status = 2
    results.finish()
    return status


def _run_one(path: str, args: argparse.Namespace, files: int) -> outputs.Finished | str:
    """A bad file gives its complaint, so that the other files still run."""
    try:
        return outputs.finish_job(inputs.open_job(path, args), args, files)
    except InputError as error:
        return str(error)


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if path in str(error) else f"{path}: {error}") from error
