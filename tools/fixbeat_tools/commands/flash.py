"""`fixbeat flash`: make a board a monitor."""

import argparse
from pathlib import Path

from fixbeat.device.settings import TABLE
from fixbeat_sim.hardware.boards import board_names, load_board
from fixbeat_tools import flags
from fixbeat_tools.flashing.copiers import TOOLS
from fixbeat_tools.flashing.script import Script
from fixbeat_tools.flashing.session import flash
from fixbeat_tools.flashing.settings import CPR_SOURCES, Changes

EXAMPLES = """
fixbeat flash
fixbeat flash --demo
fixbeat flash --no-demo --mains 50 --display sh1106
fixbeat flash --bluetooth --rate-only
fixbeat flash --card --intervals
fixbeat flash --script examples/heart_rate.py
fixbeat flash --board my_board.toml --port COM5 --with ampy
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board", metavar="NAME", help=f"{', '.join(board_names())}, or a board file (default: ask the board)"
    )
    parser.add_argument("--port", help="the serial port (default: that of the one board that is plugged in)")
    parser.add_argument("--with", dest="tool", choices=TOOLS, default=TOOLS[0], help=f"default: {TOOLS[0]}")
    parser.add_argument("--script", type=Path, metavar="FILE.py", help="start your own program in place of the monitor")

    group = parser.add_argument_group("settings", "The board keeps each setting, here and below, that you leave out.")
    either = argparse.BooleanOptionalAction
    group.add_argument("--display", choices=TABLE["display"], help="the OLED's driver; `board` is the board file's")
    group.add_argument("--demo", action=either, help="play a built-in ECG in place of the input")
    group.add_argument("--beep", action=either, help="sound the buzzer at each beat")
    group.add_argument("--bluetooth", action=either, help="send the heart rate by radio, to anyone nearby")
    group.add_argument("--intervals", action=either, help="measure and show PR, QRS and QT")
    group.add_argument("--card", action=either, help="record the ECG to a microSD card, from power-up")
    group.add_argument("--serial", choices=TABLE["serial"], help="what it sends unasked; `plain` suits plotters")
    group.add_argument("--cpr-source", choices=CPR_SOURCES, help="where compressions are seen; `ecg` needs no sensor")
    group.add_argument("--reset-settings", action="store_true", help="start from the defaults, saving the old file")

    parser.conflict_handler = "resolve"  # a live board takes no file of compressions, and its settings can be undone
    flags.add_signal_path(parser)
    parser.add_argument_group().add_argument("--compressions", help=argparse.SUPPRESS)


def main(args: argparse.Namespace) -> int:
    changes = Changes.of(args)
    board = load_board(args.board) if args.board else None
    print(flash(args.port, board, args.tool, changes, Script.read(args.script) if args.script else None))
    return 0
