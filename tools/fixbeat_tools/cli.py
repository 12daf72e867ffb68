"""Parses the command line, and turns bad input into one line and exit status 2."""

import argparse
import errno
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn, TextIO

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


class _Stopped(KeyboardInterrupt):
    """By the signal whose number it holds. Like Ctrl-C, it lets files be closed and temporary ones removed."""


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
    _reopen_closed_streams()
    try:
        with _stopping_cleanly():
            return _run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt as stop:
        notice("interrupted")
        return 128 + int(stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _drop_output()
        return 0
    except (MemoryError, ImportError, OSError) as error:
        complaint = _complaint(error)
        if complaint is None:
            raise
        notice(complaint)
        _drop_output()
        return 2


def _reopen_closed_streams() -> None:
    """The command still writes its files where it has nowhere to print."""
    closed = [name for name in ("stdout", "stderr") if _is_closed(getattr(sys, name))]
    for name in closed:
        setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 - lives as long as the process
    if "stdout" in closed:
        notice("standard output is closed, so no results are printed; send it to a file to keep them")


def _is_closed(stream: TextIO | None) -> bool:
    if stream is None:
        return True
    try:
        os.write(stream.fileno(), b"")
    except OSError as error:  # a notebook's stream has no descriptor, and is open all the same
        return error.errno == errno.EBADF
    return False


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """For `kill`, and a terminal that is closed. A signal that is ignored, as under `nohup`, stays so."""

    def stop(number: int, _: object) -> NoReturn:
        raise _Stopped(number)

    is_main = threading.current_thread() is threading.main_thread()  # no other may set a handler
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_main and hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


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


def _complaint(error: Exception) -> str | None:
    """What to say if the machine has run out of something, or refuses a file. None for a fault of fixbeat's own."""
    code = getattr(error, "errno", None)
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "the disk is full; free some space, or write to another disk"
    if isinstance(error, MemoryError) or code == errno.ENOMEM or _NO_ROOM_FOR_LIBRARY.search(str(error)):
        return "there is not enough memory; close other programs, or give a shorter recording"
    if isinstance(error, OSError) and error.filename:
        cure = "choose a shorter one" if code == errno.ENAMETOOLONG else "check the name and the permissions"
        return f"{error.filename}: {error.strerror}; {cure}"
    return None


def _drop_output() -> None:
    """Else Python would try once more to write what is left, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
