"""One whole flash: look at the board, bring it up to date, and see its program start."""

import json
from contextlib import suppress

from fixbeat.device.settings import BOARD_FILE, SETTINGS_FILE
from fixbeat_sim import mpy
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.hardware.ports import SerialConsole
from fixbeat_sim.hardware.repl import RawRepl
from fixbeat_sim.options.own_detector import MODULE, own_detector
from fixbeat_tools.console import notice
from fixbeat_tools.flashing import choice, startup, transfer
from fixbeat_tools.flashing.script import RECEIPT, Script
from fixbeat_tools.flashing.settings import Changes, names_own_detector

_SOURCE_PINS = {"switch": "switch", "channel": "aux"}
_OWN_DETECTOR = f"{MODULE}.mpy"


def flash(port: str | None, board: Board | None, tool: str, changes: Changes, script: Script | None = None) -> str:
    """Returns a line that says what now runs where."""
    with SerialConsole(port) as console:
        repl = console.take_over()
        try:
            name = _update(console, repl, board, tool, changes, script)
        except InputError:
            with suppress(InputError):
                repl.restart()  # what ran before, unless it had to make room
            raise
        repl.restart()
        if script:
            running = startup.watch(console, script.name, "main.py")
            return f"{script.name} {'is running' if running else 'has run to its end'} on {console.name} ({name})."
        remarks = startup.await_monitor(console)
        if own := own_detector(changes.config):
            startup.watch(console, own.path.name, own.path.with_suffix(".mpy").name)
        return f"The monitor is running on {console.name} ({name}){remarks}."


def _update(
    console: SerialConsole, repl: RawRepl, board: Board | None, tool: str, changes: Changes, script: Script | None
) -> str:
    found = installed.identify(repl)
    notice(f"found a {found.machine} on {console.name}, with MicroPython {installed.dotted(found.version)}")
    files = installed.BoardFiles(repl)
    name, description = choice.description(found, board, files.content(BOARD_FILE))
    if (pin := _SOURCE_PINS.get(changes.cpr_source or "")) and pin not in json.loads(description)["pins"]:
        raise InputError(f"{name} has no pin for that source of compressions; add pins.{pin} to its board file")
    settings, damage = changes.apply(files.content(SETTINGS_FILE))
    if json.loads(settings).get("card") and "card_cs" not in json.loads(description)["pins"]:
        raise InputError(f"{name} has no pins for a card; add them to its board file (docs/card.md), or give --no-card")
    for line in damage:
        notice(line)

    wanted = {BOARD_FILE: description, SETTINGS_FILE: settings} | installed.application(found.architecture)
    monitor_main = wanted.pop("main.py")
    if own := own_detector(changes.config):
        wanted[_OWN_DETECTOR] = mpy.compile_source(own.path.name, own.source, found.architecture)
    # main.py comes last, so that a first flash never starts half a program.
    wanted |= script.files(found.architecture) if script else {"main.py": monitor_main}
    precious = set() if _main_is_ours(files, monitor_main, script) else {"main.py"}
    if damage or changes.from_defaults:
        precious.add(SETTINGS_FILE)
    leftovers = {RECEIPT} if names_own_detector(settings) else {RECEIPT, _OWN_DETECTOR}

    plan = transfer.plan(files, wanted, precious, leftovers)
    if plan.copies:
        size_kb = sum(map(len, plan.copies.values())) / 1024
        notice(f"copying {len(plan.copies)} of {len(wanted)} files ({size_kb:.1f} KB) with {tool}")
    transfer.carry_out(plan, console, repl, tool)
    notice(f"all {len(wanted)} files are verified by hash")
    if json.loads(settings).get("bluetooth"):
        notice("a script does not use Bluetooth" if script else "Bluetooth is on: anyone nearby can read the rate")
    if script and json.loads(settings).get("card"):
        notice("a script does not record to the card")
    return name


def _main_is_ours(files: installed.BoardFiles, monitor_main: bytes, script: Script | None) -> bool:
    """Whether the board's main.py is the monitor's, or an earlier version of this script just as we copied it."""
    main_digest = files.digests("main.py").get("main.py", "")
    if main_digest == installed.digest(monitor_main):
        return True
    return script is not None and files.content(RECEIPT) == script.receipt(main_digest)
