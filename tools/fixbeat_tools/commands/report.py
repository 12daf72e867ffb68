"""`fixbeat report`: one HTML page about a recording."""

import argparse
import math
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.simulate import SIGNALS
from fixbeat_tools import inputs, outputs, summary
from fixbeat_tools.console import notice
from fixbeat_tools.flags.values import moment

EXAMPLES = """
fixbeat report ecg.csv
fixbeat report mitdb/207 --out 207.html --from 40 --to 60
fixbeat report day.edf --start "2026-12-24 08:00" --beats day.beats.csv
fixbeat report arrest --compressions instants.txt --out reports
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an ECG in any usual format; - for standard input")
    inputs.add_flags(parser)
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out", type=Path, default=Path(), metavar="PATH", help="a .html file, or a folder (default: ./<stem>.html)"
    )
    group.add_argument("--json", action="store_true", help="print the result as JSON")
    group.add_argument("--plot", type=Path, metavar="FILE", help="also draw the trace (.png, .pdf, .svg)")
    group.add_argument("--from", dest="start_s", type=moment, metavar="S", help="where the trace opens")
    group.add_argument("--to", dest="end_s", type=moment, metavar="S", help="where that first view ends")
    outputs.add_hindsight_flags(parser)


def main(args: argparse.Namespace) -> int:
    from fixbeat_tools.report import write_page

    job = inputs.open_job(args.file, args)
    start_s = args.start_s or 0
    if start_s >= min(math.inf if args.end_s is None else args.end_s, job.samples / FS_HZ):
        raise InputError("nothing lies in that span; choose --from and --to in order, within the recording")
    page = args.out if args.out.suffix.lower() in (".html", ".htm") else args.out / f"{job.recording.stem}.html"
    finished = outputs.run_with_hindsight(job, args, SIGNALS)
    if finished.complaint:
        raise InputError(finished.complaint)
    for path in filter(None, (page, args.plot)):
        inputs.protect_files(path, finished.files, args)
    result = finished.result
    inputs.show_notices(result.source, result.notices)
    with replacing(page) as temporary:
        write_page(temporary, result, (start_s, args.end_s))
    if args.plot:
        result.plot(args.plot, args.start_s, args.end_s)
    summary.show(result, args.json)
    notice(f"wrote {page}")
    return 0
