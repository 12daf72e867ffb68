"""Runs `main.py`, which never returns, a span of virtual time at a time."""

import errno
import io
import json
import threading
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fixbeat.device.settings import BOARD_FILE, SETTINGS_FILE, VERSION
from fixbeat_sim.engines import loader
from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.hardware.resources import MAIN_PY
from fixbeat_sim.options.own_detector import own_detector
from fixbeat_sim.virtual.clock import Clock
from fixbeat_sim.virtual.console import Console
from fixbeat_sim.virtual.fat import Fat
from fixbeat_sim.virtual.heap import Heap
from fixbeat_sim.virtual.i2c import Bus
from fixbeat_sim.virtual.oled import OledModel, Pixels
from fixbeat_sim.virtual.radio import Radio
from fixbeat_sim.virtual.wiring import Wiring

_CTRL_C = b"\x03"
_HARD_TIMERS = (1, 26)


class _PowerOff(BaseException):
    pass


class SimulatedBoard:
    """A board with `raw_uv` (250 Hz; MISSING for a lead off) at its electrodes. Use it in a `with` statement.

    It is also its own serial port, with pyserial's `read` and `write`. `hard_timer` defaults to what that version
    of `micropython` offers. Between runs, change its parts to make things happen. A `main.py` among
    `files` runs in place of the monitor's. `Heap` explains `memory_bytes`. A card goes in as `wiring.spi.chip`.
    """

    def __init__(
        self,
        board: Board,
        raw_uv: ArrayLike = (),
        aux: ArrayLike | None = None,
        settings: dict[str, Any] | None = None,
        hard_timer: bool | None = None,
        mode: str = "cpython",
        micropython: tuple[int, int] = (1, 29),
        has_radio: bool = True,
        memory_bytes: int | None = None,
    ) -> None:
        self.files = {BOARD_FILE: board.firmware_json().encode()}
        if settings is not None:
            self.files[SETTINGS_FILE] = json.dumps({"version": VERSION, **settings}).encode()
        if hard_timer is None:
            hard_timer = board.port == "rp2" and micropython >= _HARD_TIMERS
        self.clock = Clock(board.port, hard_timer, self._on_sleep)
        self.console = Console(self.clock, board.port)
        self.bus = Bus(board, self.clock, micropython)
        self.wiring = Wiring(board, self.clock, self.bus, raw_uv, aux)
        driver = (settings or {}).get("display", "board").replace("board", board.display["driver"])
        self.bus.oled = None if driver == "none" else OledModel(driver)
        self.heap = Heap(board, self.clock, memory_bytes)
        self.radio = Radio(board.port, self.heap)
        self._fat = Fat(self.heap)
        self.at_repl = False  # once `main.py` has ended

        stand_ins = {
            "machine": self.wiring.machine_module(),
            "time": self.clock.time_module(),
            "sys": self.console.sys_module(platform=board.port, implementation=SimpleNamespace(version=micropython)),
            "select": self.console.select_module(),
            "vfs": self._fat.module(),
            **self.heap.modules(),
        }
        if has_radio:
            stand_ins["bluetooth"] = self.radio.module()
        self.firmware = loader.Firmware(mode, stand_ins)
        stand_ins["sys"].modules = self.heap.loaded = self.firmware.loaded
        self.firmware.before_loading = self.heap.make_room
        self.firmware.builtins.update(open=self._open, print=self.console.print)
        if own := own_detector((settings or {}).get("config", {})):
            self.firmware.provide(own)

        # The firmware has a thread only so that it can be paused: the two sides take turns, and never run at once.
        self._thread = threading.Thread(target=self._main, daemon=True)
        self._boards_turn, self._hosts_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._pause_at_us = self._stall_us = 0
        self._interrupt: type[BaseException] | None = None
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._interrupt = _PowerOff
        self._boards_turn.release()
        self._thread.join()
        self._fat.close()

    def run(self, seconds: float) -> None:
        self._pause_at_us += round(seconds * 1e6)
        if not self.at_repl and self.clock.now_us < self._pause_at_us:
            self._boards_turn.release()
            self._hosts_turn.acquire()

    def stall(self, seconds: float) -> None:
        """Hold up the interpreter once, as a garbage collection does."""
        self._stall_us = round(seconds * 1e6)

    @property
    def pixels(self) -> Pixels:
        return self.bus.oled.pixels if self.bus.oled else np.zeros((64, 128), bool)

    def write(self, data: bytes) -> None:
        if _CTRL_C in data:
            self._interrupt = KeyboardInterrupt
        else:
            self.console.to_board += data

    def read(self, size: int = 1 << 30) -> bytes:
        """What the board has sent, after a further block's time if that is nothing."""
        if not self.console.to_host:
            self.run(0.04)
        data = bytes(self.console.to_host[:size])
        del self.console.to_host[:size]
        return data

    def _open(self, name: str, mode: str) -> io.BytesIO:
        if mode != "rb":
            raise PermissionError("writing flash would stop the timer")
        if name not in self.files:
            raise OSError(errno.ENOENT)
        return io.BytesIO(self.files[name])

    def _on_sleep(self) -> None:
        while self.clock.now_us >= self._pause_at_us and self._interrupt is not _PowerOff:
            self._hosts_turn.release()
            self._boards_turn.acquire()
        self.radio.poll()
        if self._stall_us:
            stall_us, self._stall_us = self._stall_us, 0
            self.clock.busy(stall_us)
        if self._interrupt is KeyboardInterrupt:  # once, unlike a cut of power
            self._interrupt = None
            raise KeyboardInterrupt
        if self._interrupt:
            raise self._interrupt

    def _main(self) -> None:
        self._boards_turn.acquire()
        try:
            if self._interrupt is not _PowerOff:
                program = self.files.get("main.py") or MAIN_PY.read_bytes()
                exec(
                    compile(program, "main.py", "exec"),
                    {"__builtins__": self.firmware.builtins, "__name__": "__main__"},
                )
        except _PowerOff:
            pass
        except BaseException as error:
            self.console.print_exception(error)
            self.console.write(b">>> ")
        finally:
            self.at_repl = True
            self._hosts_turn.release()
