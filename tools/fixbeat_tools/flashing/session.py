"""One whole flash: look at the board, bring it up to date, and see its monitor start."""

import json
import time
from contextlib import suppress

from fixbeat.device.settings import BOARD_FILE, SETTINGS_FILE
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.hardware.ports import SerialConsole
from fixbeat_sim.hardware.repl import RawRepl
from fixbeat_tools.console import notice
from fixbeat_tools.flashing import choice, transfer
from fixbeat_tools.flashing.settings import Changes

_SOURCE_PINS = {"switch": "switch", "channel": "aux"}
_RUNNING = "# fixbeat running"
_START_TIMEOUT_S = 300  # a board takes a few seconds, and rp2040py a hundred times as long
_PROMPT = 'Type "help()" for more information.'


def flash(port: str | None, board: Board | None, tool: str, changes: Changes) -> str:
    """Returns a line that says what now runs where."""
    with SerialConsole(port) as console:
        repl = console.take_over()
        try:
            name = _update(console, repl, board, tool, changes)
        except InputError:
            with suppress(InputError):
                repl.restart()  # whatever ran before is still whole
            raise
        repl.restart()
        _await_monitor(console)
        return f"The monitor is running on {console.name} ({name})."


def _update(console: SerialConsole, repl: RawRepl, board: Board | None, tool: str, changes: Changes) -> str:
    found = installed.identify(repl)
    notice(f"found a {found.machine} on {console.name}, with MicroPython {installed.dotted(found.version)}")
    files = installed.BoardFiles(repl)
    name, description = choice.description(found, board, files.content(BOARD_FILE))
    if (pin := _SOURCE_PINS.get(changes.cpr_source or "")) and pin not in json.loads(description)["pins"]:
        raise InputError(f"{name} has no pin for that source of compressions; add pins.{pin} to its board file")
    settings, damage = changes.apply(files.content(SETTINGS_FILE))
    for line in damage:
        notice(line)

    # main.py comes last, so that a first flash never starts half a monitor.
    wanted = {BOARD_FILE: description, SETTINGS_FILE: settings} | installed.application(found.architecture)
    precious = {"main.py", SETTINGS_FILE} if damage or changes.from_defaults else {"main.py"}
    plan = transfer.plan(files, wanted, precious)
    if plan.copies:
        size_kb = sum(map(len, plan.copies.values())) / 1024
        notice(f"copying {len(plan.copies)} of {len(wanted)} files ({size_kb:.1f} KB) with {tool}")
    transfer.carry_out(plan, console, repl, tool)
    notice(f"all {len(wanted)} files are verified by hash")
    return name


def _await_monitor(console: SerialConsole) -> None:
    deadline = time.monotonic() + _START_TIMEOUT_S
    error = ""
    while (left_s := deadline - time.monotonic()) > 0:
        line = console.read_until(b"\n", left_s).decode(errors="replace").strip()
        if line.startswith(_RUNNING):
            return
        if error and (line.startswith("#") or line == _PROMPT):  # main.py restarts, or has ended
            break
        if line.startswith("# "):
            notice("the board says: " + line[2:])
        elif "Error" in line:
            error = line
        elif line == _PROMPT:
            break
    raise InputError(
        f"the files are in place, but the monitor did not start ({error or 'it said nothing'}); "
        "check the pins in the board file, or flash again with --board and --reset-settings"
    )
