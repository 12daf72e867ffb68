"""The monitor as a library for your own program: beats, rate, alarms and samples. docs/scripts.md shows its use.

A timer stores the samples in the background. They are worked through whenever the program asks for anything, so the
program is never interrupted for long, and is free to allocate.
"""

import sys
from array import array
from collections import deque, namedtuple
from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

from fixbeat.alarms.kinds import KINDS
from fixbeat.device import BLOCK_SAMPLES
from fixbeat.device.heap import tidily, unload
from fixbeat.device.vitals import Vitals
from fixbeat.formats import INPUT_LIMIT_UV, MISSING

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from fixbeat.buffers import ptr32
    from fixbeat.device.sampler import Sampler
    from fixbeat.monitor import Monitor

_SAMPLE_MS = const(4)
_LONGEST_STALL_MS = const(2000)
_RING_SAMPLES = const(_LONGEST_STALL_MS // _SAMPLE_MS + 20)
_GAP_SAMPLES = const(50)  # all that the signal path is told of a longer stall, so that catching up is quick
_KEPT_BEATS = const(32)
_KEPT_SAMPLES = const(1000)
_POLL_MS = const(20)
_FAULTY_COMPILERS = ((1, 26), (1, 27))  # their viper can corrupt an index

# `time_ms` is that of the R peak, from the start. `rr_ms` is the time since the beat before. 0 means not known.
Beat = namedtuple("Beat", ("time_ms", "kind", "rr_ms", "rate_bpm"))
Intervals = namedtuple("Intervals", ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms"))


def _settings() -> tuple[dict, list[str]]:
    from fixbeat.device.settings import load

    return load()


def _sampler(pin: int | str, lead_off_pins: tuple, config: dict) -> "Sampler":
    """For the board as `fixbeat flash` described it, or else with a usual AD8232, and with the program's own pins."""
    from fixbeat.device.sampler import Sampler
    from fixbeat.device.settings import load_board

    try:
        board = load_board()
    except RuntimeError:
        linear_mv = [150, 2450] if sys.platform == "esp32" else [0, 3300]
        adc = {"bits": 12, "reference_mv": 3300, "gain": 1100, "linear_mv": linear_mv}
        board = {"port": sys.platform, "adc": adc, "pins": {}}
    pins = {role: board["pins"][role] for role in ("aux", "switch") if role in board["pins"]}
    pins["ecg"] = pin
    for role, number in zip(("lead_off_plus", "lead_off_minus"), lead_off_pins):
        pins[role] = number
    return Sampler(dict(board, pins=pins), config.get("cpr", {}).get("source"), _RING_SAMPLES)


def _monitor(config: dict) -> "Monitor":
    from fixbeat.monitor import Monitor

    return Monitor(config, BLOCK_SAMPLES)


class _Unfetched:
    """The newest samples of a stream, until the program fetches them. Unless `wide`, they must fit 16 bits."""

    def __init__(self, wide: bool) -> None:
        self._values = array("i" if wide else "h", bytes(_KEPT_SAMPLES * (4 if wide else 2)))
        self._gap = MISSING if wide else -32768
        self._end = self._count = self._dropped = 0
        self._wanted = False

    def add(self, block: "ptr32") -> None:
        for value in block:
            self._values[self._end] = max(value, self._gap)
            self._end = (self._end + 1) % _KEPT_SAMPLES
        self._count += len(block)

    def fetch(self) -> list:
        count = min(self._count, _KEPT_SAMPLES)
        self._dropped, self._wanted = self.lost(), True
        self._count = 0
        values = self._values
        return [None if values[i] == self._gap else values[i] for i in range(self._end - count, self._end)]

    def lost(self) -> int:
        """A program has lost none until it first asks for them."""
        return self._dropped + max(self._count - _KEPT_SAMPLES, 0) if self._wanted else 0


class Heart:
    """Listens to the AD8232 on `pin` from now until `stop`. Loop over it, with `for` or `async for`, to get each Beat.

    `lead_off_pins` are those on its LO+ and LO-. `config` replaces the signal path that `fixbeat flash` stored.
    Without a `pin` it starts no timer, and takes its samples through `feed`.
    """

    def __init__(self, pin: int | str | None = None, lead_off_pins: tuple = (), config: dict | None = None) -> None:
        settings, notices = _settings()
        config = settings["config"] if config is None else config
        self._demo = None
        if settings["demo"]:
            from fixbeat.device.demo import Demo

            self._demo = Demo()
            notices.append("this is the built-in ECG, not the pin; flash with --no-demo to change that")
        if __file__.endswith(".py") and sys.implementation.version[:2] in _FAULTY_COMPILERS:
            notices.append("this MicroPython can compile fixbeat wrongly; upgrade it, or use fixbeat flash --script")
        for notice in notices:
            print("#", notice)
        self._sampler = sampler = None if pin is None else _sampler(pin, lead_off_pins, config)
        unload("device.settings")
        self._monitor = tidily(lambda: _monitor(sampler.with_rails(config) if sampler else config))
        self._vitals = Vitals(self._monitor)
        self._beats: deque[Beat] = deque((), _KEPT_BEATS)  # noqa: RUF037  # MicroPython needs the `()`
        self._ecg_uv = _Unfetched(wide=False)
        self._raw_uv = _Unfetched(wide=not sampler or sampler.wide)
        self._processed = self._skipped = self._fed = 0  # samples; the last are those of an unfinished block
        self.lost_beats = 0  # those that the program did not take before newer ones pushed them out
        self._running = True
        if sampler:
            sampler.start()
        self._caught_up_ms = ticks_ms()

    @property
    def rate_bpm(self) -> int:
        """The heart rate now, or 0 when there is none to trust."""
        self._catch_up()
        return self._vitals.rate_bpm

    @property
    def alarms(self) -> list[str]:
        """The names of the alarms that are raised now, most urgent first."""
        self._catch_up()
        return [name for bit, name in enumerate(KINDS) if self._vitals.alarms >> bit & 1]

    @property
    def intervals(self) -> Intervals:
        """The latest PR, QRS, QT and QTc, which are measured every 10 s. 0 means not known."""
        if not self._vitals.readout:
            raise RuntimeError('intervals are off; flash with --intervals, or give config={"intervals": True}')
        self._catch_up()
        return Intervals(*(length_ms * self._running for length_ms in self._vitals.readout.lengths_ms))

    @property
    def lost_samples(self) -> int:
        """Those that the timer missed, and those that the program fetched too late."""
        self._catch_up()
        missed = self._sampler.lost() if self._sampler else 0
        return missed + self._skipped + max(self._ecg_uv.lost(), self._raw_uv.lost())

    def next_beat(self) -> "Beat | None":
        """The oldest beat not yet taken, or None. It does not wait."""
        self._catch_up()
        return self._beats.popleft() if self._beats else None

    def samples(self) -> list[int]:
        """The cleaned ECG since the last call, in uV, 250 to the second; the last 4 s at most."""
        self._catch_up()
        return self._ecg_uv.fetch()

    def raw_samples(self) -> "list[int | None]":
        """Likewise, before any filter, and with None for a sample that was missed or taken with a lead off."""
        self._catch_up()
        return self._raw_uv.fetch()

    def feed(self, samples_uv: "Iterable[int | None]") -> None:
        """Take any number of samples, 250 to the second, in uV at the electrodes. None is a gap."""
        if self._sampler or not self._running:
            raise RuntimeError("only a running Heart without a pin can be fed")
        for value in samples_uv:
            held = MISSING if value is None else round(min(max(value, -INPUT_LIMIT_UV), INPUT_LIMIT_UV))
            self._monitor.raw[self._fed] = held
            self._fed = (self._fed + 1) % BLOCK_SAMPLES
            if not self._fed:
                self._process_block()

    def stop(self) -> None:
        if self._sampler:
            self._sampler.stop()
        self._running = False
        self._vitals.rate_bpm = self._vitals.alarms = 0

    def __enter__(self) -> "Heart":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __iter__(self) -> "Iterator[Beat]":
        while self._running:
            if beat := self.next_beat():
                yield beat
            elif self._sampler:
                sleep_ms(_POLL_MS)
            else:  # no more can come before the next `feed`
                return

    def __aiter__(self) -> "Heart":
        return self

    async def __anext__(self) -> Beat:
        import asyncio

        while self._running:
            if beat := self.next_beat():
                return beat
            await asyncio.sleep_ms(_POLL_MS)  # type: ignore[attr-defined]  # MicroPython only
        raise StopAsyncIteration

    def _catch_up(self) -> None:
        sampler = self._sampler
        if not (sampler and self._running):
            return
        stall_ms = ticks_diff(ticks_ms(), self._caught_up_ms)
        if not 0 <= stall_ms <= _LONGEST_STALL_MS:  # the ticks turn negative after six days
            self._start_again(sampler, max(stall_ms, _LONGEST_STALL_MS) // _SAMPLE_MS)
        while sampler.read(self._monitor.raw, self._monitor.aux):
            self._process_block()
            self._caught_up_ms = ticks_ms()

    def _start_again(self, sampler: "Sampler", missed_samples: int) -> None:
        """The ring has overflowed, or something has stopped the timer."""
        print(f"# fixbeat lost {missed_samples} samples; ask the Heart for something at least every 2 s")
        self._skipped += missed_samples - _GAP_SAMPLES
        sampler.stop()
        sampler.start(_GAP_SAMPLES)
        sampler.wait(1)

    def _process_block(self) -> None:
        monitor, vitals = self._monitor, self._vitals
        if self._demo:
            self._demo.play(monitor.raw)
        monitor.process(BLOCK_SAMPLES)
        vitals.update()
        self._processed += BLOCK_SAMPLES
        self._ecg_uv.add(monitor.ecg)
        self._raw_uv.add(monitor.raw)
        for i in range(vitals.beat_count):
            self.lost_beats += len(self._beats) == _KEPT_BEATS
            time_ms = (self._processed + self._skipped - 1 - vitals.ages[i]) * _SAMPLE_MS
            self._beats.append(Beat(time_ms, "NVS"[vitals.kinds[i]], vitals.intervals[i] * _SAMPLE_MS, vitals.rate_bpm))
