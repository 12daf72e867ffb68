"""Reads the settings, builds the app, and keeps it running.

The rest of the firmware is imported inside functions: a global here would keep it in the heap through a restart.
"""

import sys
from gc import collect, threshold  # type: ignore[attr-defined]  # MicroPython only
from time import sleep_ms  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fixbeat.device.app import App

_LOADING_GARBAGE_BYTES = const(16384)
_RESTART_PAUSE_MS = const(2000)
_BAD_SETTINGS = b"BAD SETTINGS"


def run_forever() -> None:
    """Run until Ctrl-C, starting afresh when the host asks and after an error.

    There is no watchdog: it cannot be stopped, and would reset the board in the middle of a copy.
    """
    settings, board, screen_notice = read_files()
    lock_heap = True
    while True:
        try:
            _run_once(settings, board, screen_notice, lock_heap)
            _say("restarting as asked")
            screen_notice = b""
        except Exception as error:  # Ctrl-C is not one
            sys.print_exception(error)  # type: ignore[attr-defined]  # MicroPython only
            _say("unexpected error; restarting")
            screen_notice = b"RESTARTED"
            lock_heap = False  # so that code which does allocate, such as a `print` of your own, can run
            sleep_ms(_RESTART_PAUSE_MS)


def build(settings: dict, board: dict) -> "App":
    """The app, ready to start."""
    collect()
    # Collect often while loading. Else garbage scatters what stays over the whole heap, and no large buffer fits.
    threshold(_LOADING_GARBAGE_BYTES)
    from fixbeat.device.app import App

    app = App(settings, board)
    if board["port"] == "rp2":  # an ESP32 never frees machine code, so it must not load a module twice
        from fixbeat.device.unload import unload_set_up

        unload_set_up()
    threshold(-1)
    return app


def read_files() -> tuple[dict, dict, bytes]:
    """The settings, the board, and what the screen should say of them."""
    from fixbeat.device.settings import load, load_board

    settings, notices = load()
    for notice in notices:
        _say(notice)
    return settings, load_board(), _BAD_SETTINGS if notices else b""


def _run_once(settings: dict, board: dict, screen_notice: bytes, lock_heap: bool) -> None:
    app = build(settings, board)
    if app.config_fault:
        _say("the config in the settings cannot be used, " + app.config_fault + "; using the defaults")
        app.notice(_BAD_SETTINGS)
    if screen_notice:
        app.notice(screen_notice)
    reason = b"STOPPED"
    try:
        _say("fixbeat running on " + board["name"] + ". Type plot, start or stop, or Ctrl-C for the REPL.")
        app.start()
        app.run(lock_heap=lock_heap)
        reason = b""
    except Exception:
        reason = b"ERROR"
        raise
    finally:
        app.stop()
        settings["serial"] = app.link.next_mode or app.link.mode
        if reason:
            app.show_stopped(reason)


def _say(text: str) -> None:
    """A line for people. It may block, so it is for when the timer is not running."""
    sys.stdout.buffer.write(b"# " + text.encode() + b"\r\n")
