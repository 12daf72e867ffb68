"""What `run` and `demo` do with their jobs: print, export and draw."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.options.detector import check_in_firmware
from fixbeat_sim.reference.dtu import CourseOverflowError
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import SIGNALS
from fixbeat_tools import exports, inputs, summary
from fixbeat_tools.flags.values import non_negative, positive


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object for each input")
    group.add_argument("--out", type=Path, metavar="DIR", help="write the signals, the beats and WFDB annotations")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw the trace on ECG paper (.png, .pdf, .svg)")
    group.add_argument("--stages", action="store_true", help="add every stage to --out and --plot")
    group.add_argument("--screen", type=Path, metavar="FILE", help="the OLED of a simulated board (.png or .gif)")
    group.add_argument("--from", dest="start_s", type=non_negative, metavar="S", help="where pictures start")
    group.add_argument("--to", dest="end_s", type=positive, metavar="S", help="where pictures end")


@dataclass
class Finished:
    """A job that has run, in a form that can be sent from one process to another."""

    result: Result
    stem: str
    format: str
    files: tuple[Path, ...]
    complaint: str = ""  # why it stopped early


def finish_job(job: Job, args: argparse.Namespace, files: int = 1) -> Finished:
    keep = () if not (args.out or args.plot) else None if args.stages else SIGNALS
    span = slice(None)
    if args.plot and not (args.out or job.config["cpr"].get("source")):
        from fixbeat_sim.plots import needed_samples

        span = needed_samples(job.samples, args.start_s, args.end_s)
    read = job.recording
    try:
        return Finished(inputs.run_quietly(job, args.engine, keep, files, span), read.stem, read.format, read.files)
    except CourseOverflowError as error:  # what came before it is still given
        return Finished(error.result, read.stem, read.format, read.files, str(error))


class Outputs:
    """Call `add` or `show` for each job, then `finish`. No output replaces an input, or the output of another."""

    def __init__(self, args: argparse.Namespace, input_names: Sequence[str] = ()) -> None:
        self._args = args
        self._input_names = input_names
        self._taken: set[str] = set()
        self._drawn: list[Result] = []
        if args.screen and len(input_names) > 1:
            raise InputError("--screen shows one recording; give one file")
        if args.plot:
            from fixbeat_sim import plots

            plots.check_format(args.plot)

    def add(self, job: Job) -> None:
        self.show(finish_job(job, self._args))
        if self._args.screen:
            check_in_firmware(job.config)
            self._save_screen(job)

    def show(self, finished: Finished) -> None:
        args, result = self._args, finished.result
        files = self._claim_files(finished) if args.out else {}
        for path in filter(None, (*files, args.plot, args.screen)):
            inputs.protect_files(path, (*finished.files, *self._input_names), args)
        inputs.show_notices(result.source, result.notices)
        print(summary.as_json(result) if args.json else summary.as_text(result), flush=True)
        for path, write in files.items():
            with replacing(path) as temporary:
                write(temporary, result)
        if args.plot:
            self._drawn.append(result)
        if finished.complaint:
            raise InputError(finished.complaint)

    def _claim_files(self, finished: Finished) -> dict[Path, exports.Writer]:
        """The second input of a stem gets `stem-2`, and so on."""
        writers = exports.writers(finished.format)
        stem, number = finished.stem, 1
        while not self._taken.isdisjoint((stem + ending).casefold() for ending in writers):
            number += 1
            stem = f"{finished.stem}-{number}"
        self._taken.update((stem + ending).casefold() for ending in writers)
        return {self._args.out / (stem + ending): write for ending, write in writers.items()}

    def _save_screen(self, job: Job) -> None:
        from fixbeat_sim.virtual.screen import save_screen

        raw, aux = job.inputs(self._args.end_s)
        first = round((self._args.start_s or 0) * FS_HZ)
        if first >= len(raw):
            raise InputError("nothing lies in that span; choose --from and --to in order, within the recording")
        save_screen(self._args.screen, raw[first:], aux[first:], job.config, getattr(self._args, "board", None))

    def finish(self) -> None:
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
