"""Loads the firmware and builds the app, then gives back the heap of all that only building needs.

A board holds all code in its heap. This module goes too.
"""

import sys
from gc import collect, threshold  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

from fixbeat.device.settings import load, load_board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from fixbeat.device.app import App

_LOADING_GARBAGE_BYTES = const(16384)
_BAD_SETTINGS = b"BAD SETTINGS"

_SET_UP = ("__init__", "attach", "add", "add_filter", "aligned")  # functions so named must serve only for building
# The build fills this in: for each module, the globals that any other function reads.
RUNNING_GLOBALS: dict[str, bytes] = {}


def build(changes: dict, say: "Callable[[str], None]") -> "App":
    """The app that the board's files describe, with `changes` to its settings. It is ready to start."""
    collect()
    # Collect often while loading. Else garbage scatters what stays over the whole heap, and no large buffer fits.
    threshold(_LOADING_GARBAGE_BYTES)
    from fixbeat.device.app import App

    settings, notices = load()
    settings.update(changes)
    board = load_board()
    app = App(settings, board)
    if app.config_fault:
        notices.append("the config in the settings cannot be used, " + app.config_fault + "; using the defaults")
    for notice in notices:
        say(notice)
        app.notice(_BAD_SETTINGS)
    if board["port"] == "rp2":  # an ESP32 never frees machine code, so it must not load a module twice
        _unload_set_up()
    threshold(-1)
    say("fixbeat running on " + board["name"] + ". Type plot, start or stop, or Ctrl-C for the REPL.")
    return app


def _unload_set_up() -> None:
    """Let go of every method in _SET_UP, and of each global and module that no running code uses.

    What is built goes on working. To build anything more, import it again: that loads a fresh copy.
    """
    others = {}
    for name, module in sys.modules.items():
        if name.split(".")[0] == "fixbeat":
            _strip(name, module.__dict__)
        elif name != "rp2":  # MicroPython's own start-up leaves that one behind
            others[name] = module
    _refill(sys.modules, others)


def _strip(name: str, scope: dict) -> None:
    for value in scope.values():
        if isinstance(value, type) and getattr(value, "__module__", "") == name:
            for method in _SET_UP:
                if method in value.__dict__:
                    setattr(value, method, None)
    if name in RUNNING_GLOBALS and scope["__file__"].endswith(".mpy"):  # the build has not seen a user's own .py
        running = RUNNING_GLOBALS[name].decode().split()
        _refill(scope, {key: scope[key] for key in scope if key in running})


def _refill(table: dict, kept: dict) -> None:
    """`del` would free nothing: MicroPython's dicts never shrink, and hold on to a deleted value."""
    table.clear()
    table.update(kept)
