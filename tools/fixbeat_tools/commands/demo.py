"""`fixbeat demo`: a synthetic recording through the whole monitor."""

import argparse

from fixbeat_sim.engines.job import Job
from fixbeat_sim.simulate import as_recording
from fixbeat_sim.synthetic.cpr import resuscitation
from fixbeat_sim.synthetic.rhythms import tour
from fixbeat_tools import flags, inputs, outputs

EXAMPLES = """
fixbeat demo
fixbeat demo --plot demo.png --screen oled.gif
fixbeat demo --cpr --plot cpr.png
fixbeat demo --cpr --find-compressions
fixbeat demo --live
"""

_TOUR = "a made-up tour from a normal rhythm to cardiac arrest and back; near the end, a lead comes off"
_ARREST = "a made-up arrest: under the compressions, a slow rhythm turns into ventricular fibrillation at 13 s"


class _Demo(Job):
    def report_missing(self, samples: int) -> None:
        """The only gap is the lead that comes off on purpose."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cpr", action="store_true", help="an arrest under chest compressions, not the tour of rhythms"
    )
    parser.add_argument("--live", action="store_true", help="watch it play through the monitor, in the browser")
    flags.add_signal_path(parser)
    inputs.add_engine_flag(parser)
    outputs.add_flags(parser)


def main(args: argparse.Namespace) -> int:
    signal_mv, instants_s = resuscitation() if args.cpr else (tour(), None)
    given = {} if args.find_compressions else {"compressions": instants_s}
    job = _Demo(as_recording(signal_mv, name="demo"), **given | flags.keywords(args))
    job.notices.insert(0, _ARREST if args.cpr else _TOUR)
    results = outputs.Outputs(args)
    results.add(job)
    results.finish()
    if args.live:
        from fixbeat_tools.live import play

        play(job, args.start_s, args.end_s, is_made_up=True)
    return 0
