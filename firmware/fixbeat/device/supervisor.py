"""Keeps the app running.

The rest of the firmware is imported inside functions: a global here would keep it in the heap through a restart.
"""

import sys
from time import sleep_ms  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fixbeat.device.app import App

_RESTART_PAUSE_MS = const(2000)


def run_forever() -> None:
    """Run until Ctrl-C, starting afresh when the host asks and after an error.

    There is no watchdog: it cannot be stopped, and would reset the board in the middle of a copy.
    """
    _check_board_file()
    changes: dict = {}  # to the settings, from one run to the next
    screen_notice = b""
    lock_heap = True
    while True:
        try:
            _run_once(changes, screen_notice, lock_heap)
            _say("restarting as asked")
            screen_notice = b""
        except Exception as error:  # Ctrl-C is not one
            sys.print_exception(error)  # type: ignore[attr-defined]  # MicroPython only
            _say("unexpected error; restarting")
            screen_notice = b"RESTARTED"
            lock_heap = False  # so that code which does allocate, such as a `print` of your own, can run
            sleep_ms(_RESTART_PAUSE_MS)


def _check_board_file() -> None:
    """Without it, restarting would not help."""
    from fixbeat.device.settings import load_board

    load_board()


def new_app(changes: dict) -> "App":
    """A function of its own, so that no local is left to hold `loading`."""
    from fixbeat.device.loading import build

    return build(changes, _say)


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


def _say(text: str) -> None:
    """A line for people. It may block, so it is for when the timer is not running."""
    sys.stdout.buffer.write(b"# " + text.encode() + b"\r\n")
