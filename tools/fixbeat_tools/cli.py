"""Parses the command line, and turns bad input into one line and exit status 2."""

import argparse
import errno
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from fixbeat import __version__
from fixbeat_tools.console import notice

COMMANDS = {
    "demo": "run a built-in synthetic recording through the whole monitor",
    "run": "find the beats, heart rate and alarms in ECG files",
    "report": "write one HTML page about an ECG file",
    "compare": "check every stage of the firmware against the numpy reference",
    "score": "measure accuracy on a folder of annotated WFDB records",
    "bench": "measure speed and memory, on this PC or on a board",
    "flash": "turn a Pico or an ESP32 into a monitor",
    "record": "save what a board measures",
    "design": "design an FIR filter as an integer table",
}

_EXAMPLES = """
fixbeat demo --plot demo.png
fixbeat run ecg.csv --plot ecg.png
fixbeat flash
fixbeat run --help
"""


_NO_ROOM_FOR_LIBRARY = re.compile("failed to map segment|cannot map zero-fill|cannot allocate memory", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fixbeat: {message}; see `{self.prog} --help`\n")


def _epilog(examples: str) -> str:
    return "examples:\n" + "\n".join("  " + line.strip() for line in examples.strip().splitlines())


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so that `--help` answers at once."""
    parser = _Parser(
        prog="fixbeat",
        description="An ECG monitor in integer-only MicroPython, and its simulator. Not a medical device.",
        epilog=_epilog(_EXAMPLES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fixbeat {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation that works today would break when a flag is added
        )
        if name == chosen:
            module = import_module(f"fixbeat_tools.commands.{name}")
            module.add_flags(command)
            command.epilog = _epilog(module.EXAMPLES)
            command.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Loading the libraries counts as part of the command: it takes a second, and much memory."""
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        notice("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _drop_output()
        return 0
    except (MemoryError, ImportError, OSError) as error:
        complaint = _shortage(error)
        if complaint is None:
            raise
        notice(complaint)
        _drop_output()
        return 2


def _run(words: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may not fit the terminal's encoding
    parser = _parser(words[0] if words else None)
    args = parser.parse_args(words)
    if args.command is None:
        parser.print_help()
        return 0

    from fixbeat_sim.errors import InputError

    try:
        status: int = args.main(args)
    except InputError as error:
        notice(str(error))
        status = 2
    sys.stdout.flush()
    return status


def _shortage(error: Exception) -> str | None:
    """What to say if the machine has run out of something."""
    code = getattr(error, "errno", None)
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "the disk is full; free some space, or write to another disk"
    if isinstance(error, MemoryError) or code == errno.ENOMEM or _NO_ROOM_FOR_LIBRARY.search(str(error)):
        return "there is not enough memory; close other programs, or give a shorter recording"
    return None


def _drop_output() -> None:
    """Else Python would try once more to write what is left, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
