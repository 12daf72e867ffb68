"""From a file's name and the flags to a result: the part that `run`, `compare` and `report` share."""

import argparse
from collections.abc import Collection, Iterable
from pathlib import Path

from fixbeat_sim import readers
from fixbeat_sim.engines.choice import ENGINE_NAMES
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import SIGNALS, simulate
from fixbeat_tools import flags
from fixbeat_tools.console import notice, progress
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
    if args.compression_channel is not None and "compressions" in keywords:
        raise InputError("there are two sources of compressions; give --compressions or --compression-channel")
    scale = None
    if args.board:
        from fixbeat_sim.hardware.boards import load_board

        scale = load_board(args.board).scale
    recording = readers.read(
        path, fs=args.fs, channel=args.channel, units=args.units, aux_channel=args.compression_channel, scale=scale
    )
    return Job(recording, **keywords)


def run_job(job: Job, engine: str | None, keep: Collection[str] | None = SIGNALS) -> Result:
    """Run with a progress bar, and show the notices."""
    with progress(job.samples, job.recording.name, " samples") as advance:
        result = simulate(job, engine, keep, advance)
    show_notices(job)
    return result


def show_notices(job: Job) -> None:
    name = job.recording.name
    for text in job.notices:
        notice(text if text.startswith(name) else f"{name}: {text}")


def protect(output: Path, job: Job, args: argparse.Namespace, others: Iterable[str] = ()) -> None:
    """Refuse an output that is one of the inputs: the recording, a file that an option names, or one of `others`."""
    named = [value for value in flags.keywords(args).values() if isinstance(value, Path)]
    for path in (*job.recording.files, *named, *map(Path, others)):
        if output.exists() and path.exists() and output.samefile(path):
            raise InputError(f"writing {output} would replace an input; choose another place")
