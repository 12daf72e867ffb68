"""Virtual time, and the timer that it drives. Code takes no time; sleeps and transfers do."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

_TICKS = 1 << 30
_TICKS_AT_POWER_UP_US = _TICKS - 3_000_000  # so that every run of a few seconds crosses the wrap
_SOFT_QUEUE = 8


class Clock:
    """`hard_timers` is whether this MicroPython has them. `on_sleep` runs where a Ctrl-C could be raised."""

    def __init__(self, port: str, hard_timers: bool, on_sleep: Callable[[], None]) -> None:
        self.now_us = 0
        self.timer_started_us: int | None = None  # the first time
        self.callback: Callable[[Any], None] | None = None  # None while the timer is stopped
        self._port = port
        self._hard_timers = hard_timers
        self._on_sleep = on_sleep
        self._hard = False
        self._period_us = self._due_us = self._queued = 0

    def wait(self, duration_us: int) -> None:
        """Time in which all callbacks run."""
        self._advance(duration_us, soft_can_run=True)

    def busy(self, duration_us: int) -> None:
        """Time in which soft callbacks cannot run. They queue, overflow silently, and then run in a burst."""
        self._advance(duration_us, soft_can_run=False)
        while self._queued and self.callback:
            self._queued -= 1
            self.callback(self)

    def _advance(self, duration_us: int, soft_can_run: bool) -> None:
        end_us = self.now_us + duration_us
        while self.callback and self._due_us <= end_us:
            self.now_us = self._due_us
            self._due_us += self._period_us
            if self._hard or soft_can_run:
                self.callback(self)
            else:
                self._queued = min(self._queued + 1, _SOFT_QUEUE)
        self.now_us = end_us

    def sleep_ms(self, duration_ms: int) -> None:
        for start_ms in range(0, duration_ms, 100):
            self.wait(1000 * min(100, duration_ms - start_ms))
            self._on_sleep()

    def timer(self, number: int = -1) -> SimpleNamespace:
        """`machine.Timer`."""
        if number != (0 if self._port == "esp32" else -1):
            raise ValueError("Timer doesn't exist")
        return SimpleNamespace(init=self._start_timer, deinit=self.stop_timer)

    def _start_timer(self, freq: int, callback: Callable[[Any], None], hard: bool = False) -> None:
        if hard and not self._hard_timers:
            raise ValueError("no hard timers") if self._port == "esp32" else TypeError("extra keyword arguments given")
        self.callback, self._hard, self._period_us = callback, hard, 1_000_000 // freq
        self._due_us = self.now_us + self._period_us
        if self.timer_started_us is None:
            self.timer_started_us = self.now_us

    def stop_timer(self) -> None:
        self.callback = None
        self._queued = 0

    def time_module(self) -> SimpleNamespace:
        return SimpleNamespace(
            sleep_ms=self.sleep_ms,
            ticks_us=lambda: (self.now_us + _TICKS_AT_POWER_UP_US) % _TICKS,
            ticks_ms=lambda: self.now_us // 1000 % _TICKS,
            ticks_add=lambda ticks, delta: (ticks + delta) % _TICKS,
            ticks_diff=lambda later, earlier: (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2,
        )
