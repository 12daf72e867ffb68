"""What `run` and `demo` do with their jobs: print, export and draw."""

import argparse
import os
import sys
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from fixbeat_sim import corrections
from fixbeat_sim.clock import parse_start
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.options.detector import check_in_firmware
from fixbeat_sim.reference.dtu import CourseOverflowError
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import SIGNALS
from fixbeat_tools import exports, flags, inputs, study, summary
from fixbeat_tools.console import notice, reader_may_leave
from fixbeat_tools.flags.values import moment, positive

_SHAPING_FLAGS = ("fs", "channel", "units", "board", "compression_channel", "engine", "beats", "start")


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object for each input")
    group.add_argument("--out", type=Path, metavar="DIR", help="write the signals, beats, alarms and settings")
    group.add_argument("--mat", action="store_true", help="write it all for MATLAB, into --out or this folder")
    group.add_argument("--table", type=Path, metavar="FILE.csv", help="write a row of figures for each input")
    group.add_argument("--window", type=positive, metavar="S", help="give --table a row for every S seconds")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw the trace on ECG paper (.png, .pdf, .svg)")
    group.add_argument("--stages", action="store_true", help="add every stage to --out and --plot")
    group.add_argument("--screen", type=Path, metavar="FILE", help="the OLED of a simulated board (.png or .gif)")
    group.add_argument("--from", dest="start_s", type=moment, metavar="S", help="where pictures start")
    group.add_argument("--to", dest="end_s", type=moment, metavar="S", help="where pictures end")
    add_hindsight_flags(parser)


def add_hindsight_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what you know of the recording")
    group.add_argument("--start", metavar="TIME", help='the clock at its first sample, such as "2026-12-24 08:00"')
    group.add_argument(
        "--beats",
        type=Path,
        metavar="FILE",
        help="corrected beats: an edited .beats.csv, WFDB annotations, or a folder with one for each input",
    )


@dataclass
class Finished:
    """A job that has run, in a form that can be sent from one process to another."""

    result: Result
    stem: str
    format: str
    files: tuple[Path, ...]  # all that was read for it
    complaint: str = ""  # why it stopped early


def finish_job(job: Job, args: argparse.Namespace, files: int = 1) -> Finished:
    """Keeps only the signals that the flags of `run` ask for."""
    exported = args.out or args.mat
    keep = () if not (exported or args.plot) else None if args.stages else SIGNALS
    span = slice(None)
    if args.plot and not (exported or job.config["cpr"].get("source")):
        from fixbeat_sim.plots import needed_samples

        span = needed_samples(job.samples, args.start_s, args.end_s)
    return run_with_hindsight(job, args, keep, files, span)


def run_with_hindsight(
    job: Job, args: argparse.Namespace, keep: Collection[str] | None, files: int = 1, span: slice = slice(None)
) -> Finished:
    read = job.recording
    corrected = corrections.read(args.beats, read.stem, read.fs) if args.beats else None
    try:
        result = inputs.run_quietly(job, args.engine, keep, files, span)
    except CourseOverflowError as error:  # what came before it is still given
        return Finished(error.result, read.stem, read.format, read.files, str(error))
    if args.start:
        result.start = parse_start(args.start)
    if corrected:
        return Finished(corrections.apply(result, corrected), read.stem, read.format, (*read.files, corrected.path))
    return Finished(result, read.stem, read.format, read.files)


def _check(args: argparse.Namespace, input_names: Sequence[str]) -> None:
    """Refuse what cannot work before any time is spent, and tell of flags that will do nothing."""
    if args.screen and len(input_names) > 1:
        raise InputError("--screen shows one recording; give one file")
    if args.beats and len(input_names) > 1 and not os.path.isdir(args.beats):
        raise InputError("--beats names the beats of one recording; for several, name a folder of such files")
    if args.beats and len({Path(name).stem for name in input_names}) < len(input_names):
        raise InputError("--beats finds each input's beats by its name, and two have the same; run those one by one")
    if args.start:
        parse_start(args.start)
    if args.window and (args.window < 1 or not args.table):
        raise InputError("--window sets the rows of --table; give --table FILE.csv, and a window of 1 s or more")
    if args.table:
        if args.table.suffix.lower() != ".csv":
            raise InputError(f"the table is written as CSV, which {args.table} is not; end its name with .csv")
        inputs.protect_files(args.table, [*input_names, *filter(None, [args.beats])], args)
    if args.plot:
        from fixbeat_sim import plots

        plots.check_format(args.plot)
    if (args.start_s, args.end_s) != (None, None) and not (args.plot or args.screen or args.live):
        notice("--from and --to only choose what a picture shows, so they are ignored; for parts, see --window")


class Outputs:
    """Call `add` or `show` for each job, then `finish`. No output replaces an input, or the output of another."""

    def __init__(self, args: argparse.Namespace, input_names: Sequence[str] = ()) -> None:
        _check(args, input_names)
        self._args = args
        self._inputs = inputs.identities(input_names)  # once, for a study may have thousands
        self._taken = {_key(args.table)} if args.table else set()
        self._drawn: list[Result] = []
        self._table = study.Table(args.window) if args.table else None

    def add(self, job: Job, path: str = "") -> None:
        self.show(finish_job(job, self._args), path)
        if self._args.screen:
            check_in_firmware(job.config)
            self._save_screen(job)

    def add_failure(self, path: str, why: str) -> None:
        if self._table:
            self._table.add_failure(path, why)

    def show(self, finished: Finished, path: str) -> None:
        args, result = self._args, finished.result
        files = self._claim_files(finished)
        for output in filter(None, (*files, args.plot, args.screen)):
            inputs.protect_files(output, finished.files, args, self._inputs)
        inputs.show_notices(result.source, result.notices)
        with reader_may_leave(sys.stdout) if files or args.table or args.plot or args.screen else nullcontext():
            summary.show(result, args.json)
        for output, write in files.items():
            with replacing(output) as temporary:
                write(temporary, result)
        if args.plot:
            self._drawn.append(result)
        if finished.complaint:
            raise InputError(finished.complaint)
        if self._table:
            self._table.add(path, result)

    def _claim_files(self, finished: Finished) -> dict[Path, exports.Writer]:
        """The second input of a stem gets `stem-2`, and so on."""
        args = self._args
        writers = exports.writers(finished.result, _shaping_flags(args))
        wants_mat = args.mat or (args.out and finished.format == "mat")
        writers = {ending: write for ending, write in writers.items() if (wants_mat if ending == ".mat" else args.out)}
        for number in count(1):
            stem = f"{finished.stem}-{number}" if number > 1 else finished.stem
            files = {Path(args.out or ".", stem + ending): write for ending, write in writers.items()}
            if self._taken.isdisjoint(map(_key, files)):
                break
        if not args.out and any(map(os.path.exists, files)):  # it may be the user's own data
            raise InputError(f"{stem}.mat is there already; move it, or name a folder with --out")
        self._taken.update(map(_key, files))
        return files

    def _save_screen(self, job: Job) -> None:
        from fixbeat_sim.virtual.screen import save_screen

        raw, aux = job.inputs(self._args.end_s)
        first = round((self._args.start_s or 0) * FS_HZ)
        if first >= len(raw):
            raise InputError("nothing lies in that span; choose --from and --to in order, within the recording")
        save_screen(self._args.screen, raw[first:], aux[first:], job.config, getattr(self._args, "board", None))

    def finish(self) -> None:
        if self._table:
            self._table.save(self._args.table)
        if not self._drawn:
            return
        from fixbeat_sim import plots

        span = (self._args.start_s, self._args.end_s)
        if len(self._drawn) > 1:
            from fixbeat_sim.plots import side_by_side

            figure = side_by_side.draw(self._drawn, *span)
        elif self._args.stages:
            from fixbeat_sim.plots import stages

            figure = stages.draw(self._drawn[0], *span)
        else:
            figure = plots.draw(self._drawn[0], *span)
        plots.save(figure, self._args.plot)


def _key(path: Path) -> str:
    """Two paths with one key are one file on some disk."""
    return os.path.realpath(path).casefold()


def _shaping_flags(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name, None) for name in _SHAPING_FLAGS} | flags.keywords(args)
    return {name: str(one) if isinstance(one, Path) else one for name, one in given.items() if one is not None}
