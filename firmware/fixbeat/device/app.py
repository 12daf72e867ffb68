"""The whole device: sample, process a block, and between blocks feed the display, the serial link and the card.

Everything is built before the timer starts. After that nothing allocates but a new file on the card.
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
    from fixbeat.device.recorder import Recorder

_TRACEBACK_BYTES = const(256)  # for an error while the heap is locked
_START_NOTICE_BLOCKS = const(250)
_LOSS_NOTICE_BLOCKS = const(50)


class App:
    """It imports only the parts that `settings` use. The display shows `remarks` whenever there is no alarm."""

    def __init__(self, settings: dict, board: dict, radio: "Radio | None", remarks: list[bytes]) -> None:
        from fixbeat.monitor import Monitor  # here, so that the builder can unload it

        self.sequence = self._lost_shown = self._samples_left = 0
        self._oled = self._demo = None
        self._radio = radio
        self.sampler = Sampler(board, settings["config"].get("cpr", {}).get("source"))
        config = self.sampler.with_rails(settings["config"])
        self.monitor = Monitor(config, BLOCK_SAMPLES)
        self._vitals = Vitals(self.monitor)
        self._recorder: Recorder | None = None
        pins = board["pins"]
        if settings["card"]:
            from fixbeat.device import recorder

            about = {"demo": settings["demo"], "config": config}
            self._recorder = optional(
                pins, "card_cs", lambda _: recorder.Recorder(board, self.monitor, about, self._idle, self._show_card)
            )
            if not self._recorder:
                remarks.append(b"NO CARD PINS")
            pins = recorder.spare_pins(pins)
        self._sound = Sound(pins, settings["beep"])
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
        if self._recorder:
            self._recorder.stop()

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
        self._samples_left = samples
        while self._samples_left and not link.next_mode:
            awaited = sampler.awaited()
            if awaited <= 0:
                if sampler.read(self.monitor.raw, self.monitor.aux):
                    self._process_block()
            elif self._recorder and self._recorder.pending:
                self._recorder.work()
            elif awaited > 1 and (link.pending or (oled and oled.pending)):
                self._send()
            else:
                sampler.wait(awaited)

    def _send(self) -> None:
        """A soft timer cannot sample during a transfer, so each one starts just after a sample."""
        self.sampler.wait(1)
        if self.link.pending:
            self.link.send()
        if self._oled and self._oled.pending:
            self._oled.send()

    def _idle(self) -> None:
        """Run the monitor for one sample, while the recorder waits for the card."""
        while self.sampler.read(self.monitor.raw, self.monitor.aux):
            self._process_block()
        self._send()

    def _show_card(self, text: bytes, is_news: bool) -> None:
        if is_news:
            self.link.say(text)
        if self._oled:
            self._screen.show_card(text)

    def _process_block(self) -> None:
        if self._demo:
            self._demo.play(self.monitor.raw)
        self.monitor.process(BLOCK_SAMPLES)
        self._vitals.update()
        self._sound.update(self._vitals)
        if self._recorder:
            self._recorder.add(self._sound.pressed)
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
        if self._samples_left > 0:
            self._samples_left = max(self._samples_left - BLOCK_SAMPLES, 0)

    def show_stopped(self, reason: bytes) -> None:
        """Replace the picture, so that a monitor that is not running never shows a rate."""
        if self._oled:
            self._screen.draw_stopped(reason)
            self._oled.flush()
