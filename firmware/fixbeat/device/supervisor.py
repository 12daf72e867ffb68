"""Keeps the app running."""

import sys
from time import sleep_ms  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

from fixbeat.device.heap import unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.app import App
    from fixbeat.device.radio import Radio

_RESTART_PAUSE_MS = const(2000)


class Setup:
    """What outlasts each app: the board's two files, read once, and the radio."""

    settings: dict
    board: dict

    def __init__(self, changes: dict) -> None:
        from fixbeat.device.builder import prepare

        self.remarks: list[str] = []  # how the monitor differs from the usual, in a few words each
        self.radio: Radio | None = None
        prepare(self, changes)

    def build(self, may_give_up: bool) -> "App":
        from fixbeat.device.builder import build

        app = build(self, may_give_up)
        unload("device.builder alarms.limits")
        return app

    def stop_radio(self) -> None:
        if self.radio:
            self.radio.stop()
            self.radio = None


def run_forever() -> None:
    """Run until Ctrl-C, with a new app when the host asks and after an error.

    There is no watchdog: it cannot be stopped, and would reset the board in the middle of a copy.
    """
    setup = Setup({})
    screen_notice = b""
    lock_heap = True
    try:
        while True:
            try:
                _run_once(setup, screen_notice, lock_heap)
                print("# restarting as asked")
                screen_notice = b""
            except Exception as error:  # Ctrl-C is not one
                sys.print_exception(error)  # type: ignore[attr-defined]  # MicroPython only
                print("# unexpected error; restarting")
                screen_notice = b"RESTARTED"
                lock_heap = False  # so that code which does allocate, such as a `print` of your own, can run
                sleep_ms(_RESTART_PAUSE_MS)
    finally:
        setup.stop_radio()


def new_app(changes: dict) -> "App":
    """The app that the board's files describe, with `changes` to its settings and no part given up."""
    return Setup(changes).build(may_give_up=False)


def _run_once(setup: Setup, screen_notice: bytes, lock_heap: bool) -> None:
    app = setup.build(may_give_up=True)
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
        setup.settings["serial"] = app.link.next_mode or app.link.mode
        if reason:
            app.show_stopped(reason)
