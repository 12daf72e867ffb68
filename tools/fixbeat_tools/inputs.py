"""From a file's name and the flags to a result: the part that `run`, `compare` and `report` share."""

import argparse
import os
from collections.abc import Collection, Iterable
from functools import cache
from multiprocessing import parent_process
from pathlib import Path

from fixbeat_sim import readers
from fixbeat_sim.engines.choice import ENGINE_NAMES, HOW_TO_COMPILE, awaits_compiling, default_engine
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import simulate
from fixbeat_tools import flags
from fixbeat_tools.console import notice, progress
from fixbeat_tools.cpr_hint import hint_at_compressions
from fixbeat_tools.flags.values import positive


def add_flags(parser: argparse.ArgumentParser) -> None:
    """How to read the file, the signal path's options, and the engine."""
    group = parser.add_argument_group("reading (each is worked out from the file unless given)")
    group.add_argument("--fs", type=positive, metavar="HZ", help="samples a second, from 100")
    group.add_argument("--channel", metavar="NAME|INDEX", help="the ECG's column or signal; an index counts from 0")
    group.add_argument("--units", choices=("uV", "mV", "V", "counts"))
    group.add_argument("--board", metavar="NAME", help="the board (or its file) whose scale turns counts into mV")
    group.add_argument("--compression-channel", metavar="NAME", help="an accelerometer, force or impedance signal")
    flags.add_signal_path(parser)
    add_engine_flag(parser)


def add_engine_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=(*ENGINE_NAMES, "reference"),
        help="what runs the firmware (default: the quickest); reference is the float model",
    )


def open_job(path: str, args: argparse.Namespace) -> Job:
    keywords = flags.keywords(args)
    if args.compression_channel is not None and ("compressions" in keywords or keywords.get("find_compressions")):
        raise InputError("there are two sources of compressions; give --compression-channel or the other, not both")
    scale = None
    if args.board:
        from fixbeat_sim.hardware.boards import load_board

        scale = load_board(args.board).scale
    with progress(100, f"reading {path}", "%") as advance:
        recording = readers.read(
            path,
            fs=args.fs,
            channel=args.channel,
            units=args.units,
            aux_channel=args.compression_channel,
            scale=scale,
            progress=lambda share: advance(100 * share),
        )
    return Job(recording, **keywords)


def run_quietly(
    job: Job, engine: str | None, keep: Collection[str] | None, files: int = 1, span: slice = slice(None)
) -> Result:
    """The default engine is the one that suits `files` jobs like this."""
    hint_at_compressions(job)
    if engine is None and awaits_compiling(files * job.samples):
        _suggest_compiling()
    with progress(job.samples, job.recording.name, " samples") as advance:
        return simulate(job, engine or default_engine(files * job.samples), keep, advance, span)


@cache
def _suggest_compiling() -> None:
    if parent_process() is None:
        notice("running on cpython; " + HOW_TO_COMPILE)


def show_notices(name: str, notices: Iterable[str]) -> None:
    for text in notices:
        notice(text if text.startswith(name) else f"{name}: {text}")


def identities(paths: Iterable[str | Path]) -> set[tuple[int, int]]:
    """Of the files that exist: what stays the same by whatever name or link each is reached."""
    return {(status.st_dev, status.st_ino) for status in map(os.stat, filter(os.path.exists, paths))}


def protect_files(
    output: Path, inputs: Iterable[str | Path], args: argparse.Namespace, others: Collection[tuple[int, int]] = ()
) -> None:
    """Refuse an output that is one of the `inputs`, a file that an option names, or among the identities `others`."""
    named = [value for value in flags.keywords(args).values() if isinstance(value, Path)]
    if any(one in others or one in identities((*inputs, *named)) for one in identities([output])):
        raise InputError(f"writing {output} would replace an input; choose another place")
