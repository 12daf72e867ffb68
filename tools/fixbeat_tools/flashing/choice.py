"""Decide which board description a board gets."""

import json

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware import boards
from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.hardware.installed import UPGRADE, Interpreter, dotted
from fixbeat_tools.console import notice


def description(found: Interpreter, asked: Board | None, stored: bytes | None) -> tuple[str, bytes]:
    """Its name and the file's content: the one asked for, else the one the board has, else the one for its chip."""
    by_chip = next((board for board in map(boards.load_board, boards.board_names()) if board.chip == found.chip), None)
    if asked is not None:
        _check_fit(asked, found, known_chip=by_chip is not None)
    board = asked or by_chip
    if board is not None and found.version < board.min_micropython:
        raise InputError(
            f"the board has MicroPython {dotted(found.version)}, and {board.name} needs "
            f"{dotted(board.min_micropython)}; {UPGRADE}"
        )
    if asked is None and stored is not None and (name := _name_in(stored)) is not None:
        if board is not None and _lacks_at_most_the_card(stored, board):
            return name, board.firmware_json().encode()
        notice(f"keeping the pins and scale of {name}, which the board already has; --board replaces them")
        return name, stored
    if board is None:
        raise InputError(
            f"there is no board file for a {found.machine}; write one as docs/hardware.md shows, and give it to --board"
        )
    return board.name, board.firmware_json().encode()


def _lacks_at_most_the_card(stored: bytes, board: Board) -> bool:
    """Whether it is that board's description, of now or from before there were pins for a card."""
    now = json.loads(board.firmware_json())
    pins_before = {role: pin for role, pin in board.pins.items() if not role.startswith("card_")}
    return json.loads(stored) in (now, now | {"pins": pins_before})


def _check_fit(asked: Board, found: Interpreter, known_chip: bool) -> None:
    # Vendors name chips loosely, as in "ESP32-PICO-D4". An unknown name passes if the architecture is right.
    same_chip = asked.chip.upper().replace("-", "") == found.chip
    if asked.port != found.port or not (same_chip or (asked.arch == found.architecture and not known_chip)):
        raise InputError(
            f"{asked.name} describes an {asked.chip} ({asked.arch}), but the board is a {found.machine} "
            f"({found.architecture}); leave out --board, or give the right one"
        )


def _name_in(stored: bytes) -> str | None:
    """The board's name, if the description is one that this version can use."""
    try:
        match json.loads(stored):
            case {"version": boards.VERSION, "name": str(name), "port": str(), "pins": {}, "adc": {}, "display": {}}:
                return name
    except ValueError:
        pass
    return None
