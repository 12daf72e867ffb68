"""Gives back the heap of code that is needed only to build the app. A board holds all code in its heap."""

import sys


def unload_set_up() -> None:
    """Let go of every `__init__` and `attach`, and of each module that no running code uses.

    What is built goes on working. To build anything more, import it again: that loads a fresh copy.
    """
    others = {}
    for name, module in sys.modules.items():
        if name.split(".")[0] != "fixbeat":
            if name != "rp2":  # MicroPython's own start-up leaves that one behind
                others[name] = module
            continue
        # MicroPython's dicts hold on to a deleted value, so these are overwritten.
        for value in module.__dict__.values():
            if isinstance(value, type) and getattr(value, "__module__", "") == name:
                value.__init__ = None  # type: ignore[misc]  # it is never called again
        if hasattr(module, "attach"):
            module.attach = None  # type: ignore[attr-defined]  # the same
    sys.modules.clear()
    sys.modules.update(others)
