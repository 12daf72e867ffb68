"""`fixbeat run`: ECG files through the firmware."""

import argparse

from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from fixbeat_tools import flags, inputs, outputs
from fixbeat_tools.console import notice

EXAMPLES = """
fixbeat run ecg.csv
fixbeat run mitdb/100 --plot 100.png --from 60 --to 90
fixbeat run samples.txt --fs 500 --units counts --json
fixbeat run sinus.wav FIB.wav --detector hilbert --out results --plot both.png
fixbeat run arrest --compressions instants.txt --plot cleaned.png
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="an ECG in any usual format; - for standard input")
    inputs.add_flags(parser)
    outputs.add_flags(parser)


def main(args: argparse.Namespace) -> int:
    Options.of(**flags.keywords(args))  # a bad option is reported once, not for every file
    results = outputs.Outputs(args, args.files)
    status = 0
    for path in args.files:
        try:
            results.add(inputs.open_job(path, args))
        except InputError as error:
            notice(str(error) if path in str(error) else f"{path}: {error}")
            status = 2
    results.finish()
    return status
