"""Drive an emulated Pico in step with the host: its clock moves only inside `run` and `read_until`."""

import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from fixbeat_sim.engines.rp2040 import install
from fixbeat_sim.engines.rp2040.flash_memory import flash_memory
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.repl import RawRepl

if TYPE_CHECKING:
    from fixbeat_sim.virtual.spi import Chip

ARCHITECTURE = "armv6m"
_CHECK_IMAGE = "check that its image is an official one for the Pico, 1.23 or later"


@dataclass
class Activity:
    """What could be seen from outside the chip over a stretch of board time."""

    seconds: float = 0.0
    asleep_s: float = 0.0
    serial: bytearray = field(default_factory=bytearray)
    adc_reads_us: dict[int, list[float]] = field(default_factory=dict)  # by channel
    i2c_writes: list[tuple[int, bytes]] = field(default_factory=list)  # address, data

    def add(self, seconds: float, reply: dict[str, Any]) -> None:
        """Take in one reply of the runner."""
        self.seconds += seconds
        self.asleep_s += reply["asleep_ns"] / 1e9
        self.serial += reply["serial"].encode("latin-1")
        for channel, time_ns in reply["adc_reads"]:
            self.adc_reads_us.setdefault(channel, []).append(time_ns / 1e3)
        self.i2c_writes += [(address, bytes(data)) for address, *data in reply["i2c_writes"]]


class EmulatedPico:
    """A Pico, just powered, with `files` in its read-only flash. To the host it is a `repl.Console`."""

    def __init__(self, files: Mapping[str, bytes], image: str | None = None) -> None:
        node = install.node()
        bootrom_code = install.bootrom()
        memory = flash_memory(install.image(image), files)
        library = install.rp2040js()
        self._activity: Activity | None = None
        self._now_ns = 0.0
        self._unread = b""
        self._unsent = b""
        self._wiring: dict[str, Any] = {}  # changes that the runner has yet to hear of
        with tempfile.TemporaryDirectory() as directory:
            bootrom, flash = Path(directory, "bootrom"), Path(directory, "flash")
            bootrom.write_bytes(bootrom_code)
            flash.write_bytes(memory)
            self._node = subprocess.Popen(
                [node, Path(__file__).with_name("runner.mjs"), library, bootrom, flash],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="utf-8",
                start_new_session=True,  # Ctrl-C is for us; the runner ends when its stdin does
            )
            self._advance(0)  # once it answers, it has read both files

    def wire(
        self,
        adc: Mapping[int, Sequence[int]] | None = None,
        pins: Mapping[int, Sequence[int]] | None = None,
        i2c_addresses: Sequence[int] = (),
    ) -> None:
        """Replace the signals: 12-bit counts by ADC channel and levels by GPIO, looping at 250 Hz."""
        self._wiring |= {"adc": adc or {}, "pins": pins or {}, "i2c_addresses": i2c_addresses}

    def wire_spi(self, chip: "Chip", select_pin: int) -> None:
        """Put the model of a chip on the SPI bus."""
        self._chip = chip
        self._wiring["spi_select"] = select_pin

    @contextmanager
    def watching(self) -> Iterator[Activity]:
        """Collect what happens while the block lasts."""
        self._activity = Activity()
        try:
            yield self._activity
        finally:
            self._activity = None

    def run(self, seconds: float) -> Activity:
        """Let `seconds` of board time pass, and return what happened in them."""
        with self.watching() as activity:
            self._advance(seconds)
        self._unread = b""
        return activity

    def write(self, data: bytes) -> None:
        self._unsent += data

    def read_until(self, ending: bytes, timeout_s: float) -> bytes:
        """Serial output up to and including `ending`, or all there is after `timeout_s` of board time."""
        deadline_ns = self._now_ns + timeout_s * 1e9
        while ending not in self._unread and self._now_ns < deadline_ns:
            self._advance((deadline_ns - self._now_ns) / 1e9, until=ending[-1:])
        head, found, self._unread = self._unread.partition(ending)
        return head + found

    def take_over(self) -> RawRepl:
        """Stop what the board is running, and return its raw REPL."""
        repl = RawRepl(self)
        if not repl.enter():
            raise InputError(f"MicroPython does not answer on the emulated Pico; {_CHECK_IMAGE}")
        return repl

    def close(self) -> None:
        self._node.kill()
        self._node.communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _advance(self, seconds: float, until: bytes | None = None) -> None:
        request = {
            "run_ns": max(1, round(seconds * 1e9)),
            "send": self._unsent.decode("latin-1"),
            "until": None if until is None else until.decode("latin-1"),
            "wiring": self._wiring,
        }
        self._unsent, self._wiring = b"", {}
        reply = self._ask(request)
        while isinstance(reply, list):
            reply = self._ask(self._spi_answer(*reply))
        if reply["crashed"]:
            raise InputError(f"the emulated Pico crashed; {_CHECK_IMAGE}")
        self._unread += reply["serial"].encode("latin-1")
        if self._activity is not None:
            self._activity.add((reply["now_ns"] - self._now_ns) / 1e9, reply)
        self._now_ns = reply["now_ns"]

    def _ask(self, request: object) -> Any:
        assert self._node.stdin is not None and self._node.stdout is not None
        print(json.dumps(request), file=self._node.stdin, flush=True)
        return json.loads(self._node.stdout.readline() or '{"crashed": true}')

    def _spi_answer(self, byte: int, selected: bool, was_let_go: bool, now_ns: float, clock_hz: float) -> int:
        if was_let_go:
            self._chip.exchange(b"", False, now_ns / 1e9, clock_hz)
        return self._chip.exchange(bytes([byte]), selected, now_ns / 1e9, clock_hz)[0]
