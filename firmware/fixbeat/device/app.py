"""The whole device: sample, process a block, and between blocks feed the display and the serial link.

Everything is built before the timer starts. After that nothing allocates, so the collector never runs.
"""

from gc import collect

import micropython
from micropython import const

from fixbeat.alarms.kinds import KINDS
from fixbeat.device.link import Link
from fixbeat.device.pins import optional
from fixbeat.device.sampler import BLOCK_SAMPLES, LATE, LOST, Sampler
from fixbeat.device.sound import Sound
from fixbeat.device.vitals import Vitals
from fixbeat.formats import FS_HZ

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.radio import Radio

_TRACEBACK_BYTES = const(256)  # for an error while the heap is locked
_START_NOTICE_BLOCKS = const(250)
_LOSS_NOTICE_BLOCKS = const(50)


class App:
    """It imports only the parts that `settings` use. The display shows `remarks` whenever there is no alarm."""

    def __init__(self, settings: dict, board: dict, radio: "Radio | None", remarks: list[bytes]) -> None:
        from fixbeat.monitor import Monitor  # here, so that the builder can unload it

        self.sequence = self._lost_shown = 0
        self._oled = self._demo = None
        self._radio = radio
        self.sampler = Sampler(board, settings["config"].get("cpr", {}).get("source"))
        config = self.sampler.with_rails(settings["config"])
        self.monitor = Monitor(config, BLOCK_SAMPLES)
        self._vitals = Vitals(self.monitor)
        self._sound = Sound(board["pins"], settings["beep"])
        driver = board["display"]["driver"] if settings["display"] == "board" else settings["display"]
        if driver != "none":
            from fixbeat.device.oled import Oled
            from fixbeat.device.screen import Screen

            self._oled = optional(board["pins"], "sda", lambda _: Oled(board, driver))
            if self._oled:
                self._screen = Screen(self._oled.canvas, self.monitor, self._vitals, remarks)
        if settings["demo"]:
            from fixbeat.device.demo import Demo

            self._demo = Demo()
        description = {
            "fs": FS_HZ,
            "board": board["name"],
            "demo": self._demo is not None,
            "config": config,
            "ecg_lag": self.monitor.lags["ecg"],
            "alarms": KINDS,
        }
        self.link = Link(settings["serial"], board["port"], self.monitor.streams, self._vitals, description)
        # A student's detector may allocate, and so does a Pico W's Bluetooth.
        own_detector = config.get("detector", {}).get("name") == "own"
        self._needs_heap = own_detector or (radio and radio.needs_heap)

    def notice(self, text: bytes) -> None:
        """Show a few words on the display for the first seconds."""
        if self._oled:
            self._screen.notice(text, _START_NOTICE_BLOCKS)

    def start(self) -> None:
        self.link.greet()
        micropython.alloc_emergency_exception_buf(_TRACEBACK_BYTES)
        collect()
        self.sampler.start()

    def stop(self) -> None:
        self.sampler.stop()
        self._sound.stop()
        self.link.close()

    def run(self, samples: int = -1, lock_heap: bool = True) -> None:
        """Run for that many samples, or for ever. It also returns when the host asks for a restart.

        With the heap locked, allocating is an error, and MicroPython keeps on the stack what it would borrow: large
        call frames, and the OSError of an absent display. Searching the heap for those costs up to 10% of the CPU.
        """
        lock_heap = lock_heap and not self._needs_heap
        if lock_heap:
            micropython.heap_lock()
        try:
            self._loop(samples)
        finally:
            if lock_heap:
                micropython.heap_unlock()

    def _loop(self, samples: int) -> None:
        sampler, link, oled = self.sampler, self.link, self._oled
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
        counters = self.sampler.state
        self.link.post(self.sequence, counters[LOST], counters[LATE])
        self.link.listen()
        if self._radio:
            self._radio.update(self._vitals)
        if self._oled:
            if counters[LOST] != self._lost_shown:
                self._lost_shown = counters[LOST]
                self._screen.notice(b"SAMPLES LOST", _LOSS_NOTICE_BLOCKS)
            self._screen.draw(self._sound.silence_blocks > 0)
            self._oled.refresh()
        self.sequence = (self.sequence + BLOCK_SAMPLES) & 0xFFFFFF

    def show_stopped(self, reason: bytes) -> None:
        """Replace the picture, so that a monitor that is not running never shows a rate."""
        if self._oled:
            self._screen.draw_stopped(reason)
            self._oled.flush()
