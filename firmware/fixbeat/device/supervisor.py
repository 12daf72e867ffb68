"""Builds the app from the board's files, and keeps it running."""

import sys
from time import sleep_ms  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

from fixbeat.device.heap import tidily
from fixbeat.device.settings import load, load_board

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.app import App

_RESTART_PAUSE_MS = const(2000)


def run_forever() -> None:
    """Run until Ctrl-C, starting afresh when the host asks and after an error.

    A restart reads the two files and builds a new app, but loads no module again: new code takes a reset.
    There is no watchdog: it cannot be stopped, and would reset the board in the middle of a copy.
    """
    load_board()  # without that file, restarting would not help
    changes: dict = {}  # to the settings, from one run to the next
    screen_notice = b""
    lock_heap = True
    while True:
        try:
            _run_once(changes, screen_notice, lock_heap)
            print("# restarting as asked")
            screen_notice = b""
        except Exception as error:  # Ctrl-C is not one
            sys.print_exception(error)  # type: ignore[attr-defined]  # MicroPython only
            print("# unexpected error; restarting")
            screen_notice = b"RESTARTED"
            lock_heap = False  # so that code which does allocate, such as a `print` of your own, can run
            sleep_ms(_RESTART_PAUSE_MS)


def new_app(changes: dict) -> "App":
    """The app that the board's files describe, with `changes` to its settings. It is ready to start."""
    return tidily(lambda: _build(changes))


def _build(changes: dict) -> "App":
    from fixbeat.device.app import App

    settings, notices = load()
    settings.update(changes)
    board = load_board()
    app = App(settings, board)
    for notice in notices:
        print("#", notice)
        app.notice(b"BAD SETTINGS")
    print("# fixbeat running on", board["name"] + ". Type plot, start or stop, or Ctrl-C for the REPL.")
    return app


def _run_once(changes: dict, screen_notice: bytes, lock_heap: bool) -> None:
    app = new_app(changes)
    if screen_notice:
        app.notice(screen_notice)
    reason = b"STOPPED"
    try:
        app.start()
        app.run(lock_heap=lock_heap)
        reason = b""
    except Exception:
        reason = b"ERROR"
        raise
    finally:
        app.stop()
        changes["serial"] = app.link.next_mode or app.link.mode
        if reason:
            app.show_stopped(reason)
