"""The whole device: sample, process a block, and between blocks feed the display and the serial link.

Everything is built before the timer starts. After that nothing allocates, so the collector never runs.
"""

import sys
from gc import collect, threshold  # type: ignore[attr-defined]  # MicroPython only
from time import sleep_ms, ticks_diff, ticks_us  # type: ignore[attr-defined]  # MicroPython only

import micropython
from micropython import const

# Collect often while loading. Else garbage scatters what stays over the whole heap, and no large buffer fits.
_LOADING_GARBAGE_BYTES = const(16384)
threshold(_LOADING_GARBAGE_BYTES)
# ruff: noqa: E402

from fixbeat.device.canvas import Canvas
from fixbeat.device.link import Link, say
from fixbeat.device.oled import Oled
from fixbeat.device.sampler import BLOCK_SAMPLES, LATE, LOST, WORST_ERROR_US, Sampler
from fixbeat.device.screen import Screen
from fixbeat.device.sound import Sound
from fixbeat.device.vitals import Vitals
from fixbeat.formats import FS_HZ
from fixbeat.monitor import Monitor
from fixbeat.rhythm.kinds import KINDS

_TRACEBACK_BYTES = const(256)  # for an error while the heap is locked
_RESTART_PAUSE_MS = const(2000)
_START_NOTICE_BLOCKS = const(250)
_LOSS_NOTICE_BLOCKS = const(50)
_BAD_SETTINGS = b"BAD SETTINGS"


class App:
    """`settings` and `board` are as `fixbeat.device.settings` loads them."""

    def __init__(self, settings: dict, board: dict) -> None:
        threshold(_LOADING_GARBAGE_BYTES)
        self._board = board
        self._sequence = self._lost_shown = 0
        try:
            self._build_monitor(settings["config"])
            config_fault = None
        except (ArithmeticError, AttributeError, ImportError, LookupError, MemoryError, TypeError, ValueError) as error:
            config_fault = repr(error)
        if config_fault:
            self._build_monitor({})
        self._demo = None
        if settings["demo"]:
            from fixbeat.device.demo import Demo  # only now, to spare the memory

            self._demo = Demo()
        self._vitals = Vitals(self.monitor)
        self._sound = Sound(board["pins"], settings["beep"])
        self.link = Link(settings["serial"], board["port"], self.monitor.streams, self._vitals)
        canvas = Canvas()
        self._screen = Screen(canvas, self.monitor, self._vitals, settings["demo"])
        driver = board["display"]["driver"] if settings["display"] == "board" else settings["display"]
        self._oled = Oled(canvas, board, driver) if driver != "none" and "sda" in board["pins"] else None
        if config_fault:
            say("the config in the settings cannot be used, " + config_fault + "; using the defaults")
            self.notice(_BAD_SETTINGS)
        self.clear_counters()

    def _build_monitor(self, config: dict) -> None:
        self._sampler = Sampler(self._board, config.get("cpr", {}).get("source"))
        alarms = {"rails_uv": self._sampler.rails_uv}
        alarms.update(config.get("alarms", {}))
        self._config = dict(config, alarms=alarms)
        self.monitor = Monitor(self._config, BLOCK_SAMPLES)

    def notice(self, text: bytes) -> None:
        self._screen.notice(text, _START_NOTICE_BLOCKS)

    def start(self) -> None:
        say("fixbeat running on " + self._board["name"] + ". Type plot, start or stop, or Ctrl-C for the REPL.")
        self.link.hello(
            {
                "fs": FS_HZ,
                "board": self._board["name"],
                "demo": self._demo is not None,
                "config": self._config,
                "ecg_lag": self.monitor.lags["ecg"],
                "alarms": KINDS,
            }
        )
        micropython.alloc_emergency_exception_buf(_TRACEBACK_BYTES)
        threshold(-1)
        collect()
        self._sampler.start()

    def stop(self) -> None:
        self._sampler.stop()
        self._sound.stop()
        self.link.close()

    def run(self, samples: int = -1, lock_heap: bool = True) -> None:
        """Run for that many samples, or for ever. It also returns when the host asks for a restart.

        With the heap locked, allocating is an error, and MicroPython keeps on the stack what it would borrow: large
        call frames, and the OSError of an absent display. Searching the heap for those costs up to 10% of the CPU.
        """
        if lock_heap:
            micropython.heap_lock()
        try:
            self._loop(samples)
        finally:
            if lock_heap:
                micropython.heap_unlock()

    def _loop(self, samples: int) -> None:
        sampler, link, oled = self._sampler, self.link, self._oled
        while samples and not link.next_mode:
            awaited = sampler.awaited()
            if awaited <= 0:
                if sampler.read(self.monitor.raw, self.monitor.aux):
                    self._process_block()
                    if samples > 0:
                        samples = max(samples - BLOCK_SAMPLES, 0)
            elif awaited > 1 and (link.pending or (oled and oled.pending)):
                # A soft timer cannot sample during a transfer, so each one starts just after a sample.
                sampler.wait(1)
                if link.pending:
                    link.send()
                if oled and oled.pending:
                    oled.send()
            else:
                sampler.wait(awaited)

    def _process_block(self) -> None:
        if self._demo:
            self._demo.play(self.monitor.raw)
        self.monitor.process(BLOCK_SAMPLES)
        self._vitals.update()
        self._sound.update(self._vitals)
        counters = self._sampler.state
        self.link.post(self._sequence, counters[LOST], counters[LATE])
        self.link.listen()
        if self._oled:
            if counters[LOST] != self._lost_shown:
                self._lost_shown = counters[LOST]
                self._screen.notice(b"SAMPLES LOST", _LOSS_NOTICE_BLOCKS)
            self._screen.draw(self._sound.silence_blocks > 0)
            self._oled.refresh()
        self._sequence = (self._sequence + BLOCK_SAMPLES) & 0xFFFFFF

    def clear_counters(self) -> None:
        state = self._sampler.state
        state[LOST] = state[LATE] = state[WORST_ERROR_US] = 0
        self._sampler.asleep_us = self.link.dropped_blocks = self._lost_shown = 0
        self._cleared_sequence, self._cleared_us = self._sequence, ticks_us()

    def counters(self) -> dict:
        """What has happened since they were cleared. The times hold for 8 minutes."""
        elapsed_us = ticks_diff(ticks_us(), self._cleared_us)
        state = self._sampler.state
        return {
            "samples": self._sequence - self._cleared_sequence,
            "lost": state[LOST],
            "late": state[LATE],
            "worst_interval_error_us": state[WORST_ERROR_US],
            "asleep_us": self._sampler.asleep_us,
            "elapsed_us": elapsed_us,
            "dropped_frames": self.link.dropped_blocks,
            "hard_timer": self._sampler.hard,
        }

    def show_stopped(self, reason: bytes) -> None:
        """Replace the picture, so that a monitor that is not running never shows a rate."""
        if self._oled:
            self._screen.draw_stopped(reason)
            self._oled.flush()


def run_forever(settings: dict, board: dict, notices: list[str]) -> None:
    """Run until Ctrl-C, starting afresh when the host asks and after an error.

    There is no watchdog: it cannot be stopped, and would reset the board in the middle of a copy.
    """
    for notice in notices:
        say(notice)
    screen_notice = _BAD_SETTINGS if notices else b""
    lock_heap = True
    while True:
        try:
            collect()
            _run_once(settings, board, screen_notice, lock_heap)
            say("restarting as asked")
            screen_notice = b""
        except Exception as error:  # Ctrl-C is not one
            sys.print_exception(error)  # type: ignore[attr-defined]  # MicroPython only
            say("unexpected error; restarting")
            screen_notice = b"RESTARTED"
            lock_heap = False  # so that code which does allocate, such as a `print` of your own, can run
            sleep_ms(_RESTART_PAUSE_MS)


def _run_once(settings: dict, board: dict, screen_notice: bytes, lock_heap: bool) -> None:
    app = App(settings, board)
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
        settings["serial"] = app.link.next_mode or app.link.mode
        if reason:
            app.show_stopped(reason)
