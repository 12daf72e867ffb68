"""The whole device: sample, process a block, and between blocks feed the display, the serial link and the card.

Everything is built before the timer starts. After that nothing allocates but a new file on the card.
"""

from gc import collect

import micropython
from micropython import const

from fixbeat.device.sampler import BLOCK_SAMPLES, LATE, LOST

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.demo import Demo
    from fixbeat.device.link import Link
    from fixbeat.device.oled import Oled
    from fixbeat.device.radio import Radio
    from fixbeat.device.recorder import Recorder
    from fixbeat.device.sampler import Sampler
    from fixbeat.device.screen import Screen
    from fixbeat.device.sound import Sound
    from fixbeat.device.vitals import Vitals
    from fixbeat.monitor import Monitor

_TRACEBACK_BYTES = const(256)  # for an error while the heap is locked
_START_NOTICE_BLOCKS = const(250)
_LOSS_NOTICE_BLOCKS = const(50)


class App:
    """`builder.py` makes the parts, and adds the optional ones."""

    screen: "Screen"  # with `oled`

    def __init__(
        self,
        sampler: "Sampler",
        monitor: "Monitor",
        vitals: "Vitals",
        sound: "Sound",
        link: "Link",
        radio: "Radio | None",
    ) -> None:
        self.sampler = sampler
        self.monitor = monitor
        self._vitals = vitals
        self._sound = sound
        self.link = link
        self._radio = radio
        self.oled: Oled | None = None
        self.demo: Demo | None = None
        self.recorder: Recorder | None = None
        self.needs_heap = False  # whether a part allocates as it runs
        self.sequence = self._lost_shown = self._samples_left = 0

    def notice(self, text: bytes) -> None:
        """Show a few words on the display for the first seconds."""
        if self.oled:
            self.screen.notice(text, _START_NOTICE_BLOCKS)

    def start(self) -> None:
        self.link.greet()
        micropython.alloc_emergency_exception_buf(_TRACEBACK_BYTES)
        collect()
        self.sampler.start()

    def stop(self) -> None:
        self.sampler.stop()
        self._sound.stop()
        self.link.close()
        if self.recorder:
            self.recorder.stop()

    def run(self, samples: int = -1, lock_heap: bool = True) -> None:
        """Run for that many samples, or for ever. It also returns when the host asks for a restart.

        With the heap locked, allocating is an error, and MicroPython keeps on the stack what it would borrow: large
        call frames, and the OSError of an absent display. Searching the heap for those costs up to 10% of the CPU.
        """
        lock_heap = lock_heap and not self.needs_heap
        if lock_heap:
            micropython.heap_lock()
        try:
            self._loop(samples)
        finally:
            if lock_heap:
                micropython.heap_unlock()

    def _loop(self, samples: int) -> None:
        sampler, link, oled = self.sampler, self.link, self.oled
        self._samples_left = samples
        while self._samples_left and not link.next_mode:
            awaited = sampler.awaited()
            if awaited <= 0:
                if sampler.read(self.monitor.raw, self.monitor.aux):
                    self._process_block()
            elif self.recorder and self.recorder.pending:
                self.recorder.work()
            elif awaited > 1 and (link.pending or (oled and oled.pending)):
                self._send()
            else:
                sampler.wait(awaited)

    def _send(self) -> None:
        """A soft timer cannot sample during a transfer, so each one starts just after a sample."""
        self.sampler.wait(1)
        if self.link.pending:
            self.link.send()
        if self.oled and self.oled.pending:
            self.oled.send()

    def idle(self) -> None:
        """Run the monitor for one sample, while the recorder waits for the card."""
        while self.sampler.read(self.monitor.raw, self.monitor.aux):
            self._process_block()
        self._send()

    def show_card(self, text: bytes | bytearray, is_news: bool) -> None:
        if is_news:
            self.link.say(text)
        if self.oled:
            self.screen.show_card(text)

    def _process_block(self) -> None:
        if self.demo:
            self.demo.play(self.monitor.raw)
        self.monitor.process(BLOCK_SAMPLES)
        self._vitals.update()
        self._sound.update(self._vitals)
        if self.recorder:
            self.recorder.add(self._sound.pressed)
        counters = self.sampler.state
        self.link.post(self.sequence, counters[LOST], counters[LATE])
        self.link.listen()
        if self._radio:
            self._radio.update(self._vitals)
        if self.oled:
            if counters[LOST] != self._lost_shown:
                self._lost_shown = counters[LOST]
                self.screen.notice(b"SAMPLES LOST", _LOSS_NOTICE_BLOCKS)
            self.screen.draw(self._sound.silence_blocks > 0)
            self.oled.refresh()
        self.sequence = (self.sequence + BLOCK_SAMPLES) & 0xFFFFFF
        if self._samples_left > 0:
            self._samples_left = max(self._samples_left - BLOCK_SAMPLES, 0)

    def show_stopped(self, reason: bytes) -> None:
        """Replace the picture, so that a monitor that is not running never shows a rate."""
        if self.oled:
            self.screen.draw_stopped(reason)
            self.oled.flush()
