"""Gives back the heap of code that is needed only to build the app. A board holds all code in its heap."""

import sys

# The build fills this in: for each module, the globals that are read outside `__init__` and `attach`.
RUNNING_GLOBALS: dict[str, bytes] = {}


def unload_set_up() -> None:
    """Let go of every `__init__`, and of each global and module that no running code uses.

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
            value.__init__ = None  # type: ignore[misc]  # it is never called again
    if name in RUNNING_GLOBALS and scope["__file__"].endswith(".mpy"):  # the build has not seen a user's own .py
        running = RUNNING_GLOBALS[name].decode().split()
        _refill(scope, {key: scope[key] for key in scope if key in running})


def _refill(table: dict, kept: dict) -> None:
    """`del` would free nothing: MicroPython's dicts never shrink, and hold on to a deleted value."""
    table.clear()
    table.update(kept)
