"""`fixbeat demo`: a synthetic recording through the whole monitor."""

import argparse

from fixbeat_sim.job import Job
from fixbeat_sim.simulate import as_recording
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools import flags, inputs, outputs

EXAMPLES = """
fixbeat demo
fixbeat demo --plot demo.png --screen oled.gif
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    flags.add_signal_path(parser)
    inputs.add_engine_flag(parser)
    outputs.add_flags(parser)


def main(args: argparse.Namespace) -> int:
    results = outputs.Outputs(args)
    results.add(Job(as_recording(sinus(30)[0], name="demo"), **flags.keywords(args)))
    results.finish()
    return 0
