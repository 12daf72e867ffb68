"""Listen to a board that has just been restarted, to tell whether its program runs."""

import re
import time
from collections.abc import Iterator

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.repl import Console
from fixbeat_tools.console import notice

_RUNNING = "# fixbeat running"
_REMARKS = re.compile(r"(: [\w ,]+)\. Type ")
_PROMPT = 'Type "help()" for more information.'
_START_TIMEOUT_S = 300  # a board takes a few seconds, and rp2040py a hundred times as long
_TRIAL_S = 5.0  # for a user's code, which has no set way to say that it runs


def _lines(console: Console, seconds: float) -> Iterator[str]:
    """What the board prints, until the time is up or main.py has ended."""
    deadline = time.monotonic() + seconds
    while (left_s := deadline - time.monotonic()) > 0:
        line = console.read_until(b"\n", left_s).decode(errors="replace").strip()
        yield "".join(filter(str.isprintable, line))
        if line == _PROMPT:
            return


def await_monitor(console: Console) -> str:
    """Returns what the monitor says of itself, such as ": low memory, rate only"; usually nothing."""
    error = ""
    for line in _lines(console, _START_TIMEOUT_S):
        if line.startswith(_RUNNING):
            return "".join(_REMARKS.findall(line))
        if error and line.startswith("#"):  # main.py restarts
            break
        if line.startswith("# "):
            notice("the board says: " + line[2:])
        elif "Error" in line:
            error = line
    raise InputError(
        f"the files are in place, but the monitor did not start ({error or 'it said nothing'}); "
        "check the pins in the board file, or flash again with --board and --reset-settings"
    )


def watch(console: Console, name: str, name_on_board: str) -> bool:
    """Give the user's file `name` a few seconds in which to fail. Returns whether main.py is still running."""
    place = None  # in their file, once a traceback has begun
    for line in _lines(console, _TRIAL_S):
        if line.startswith("Traceback"):
            place = ""
        elif line.startswith(f'File "{name_on_board}"') and place is not None:
            place = "," + line.split(",")[-2 if ", in " in line else -1]
        elif place is not None and not line.startswith("File "):
            raise InputError(f"{name}{place}: {line}; correct that, and flash again")
        elif line.startswith("# "):
            notice("the board says: " + line[2:])
        elif line == _PROMPT:
            return False
    return True
