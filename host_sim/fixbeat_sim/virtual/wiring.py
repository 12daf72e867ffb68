"""The parts wired to the board's pins, and the `machine` module through which the firmware reaches them."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.formats import FS_HZ, MISSING
from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.virtual.clock import Clock
from fixbeat_sim.virtual.i2c import Bus
from fixbeat_sim.virtual.spi import SpiBus

_PERIOD_US = 1_000_000 // FS_HZ
_RP2040_WIDE_CODES = (512, 1536, 2560, 3584)  # each swallows the next few
_WIDE_CODE_COUNTS = 8
_ESP32_DEFAULT_LIMIT_MV = 950  # when no attenuation is set
_ATTN_11DB = 3
_OUT = 1
_GPIOS = {"RP2040": 30, "RP2350": 30, "ESP32": 40, "ESP32S3": 49, "ESP32C3": 22}
_RP2_FIRST_ADC_PIN = 26


class Wiring:
    """An AD8232 that plays `raw_uv` from the timer's first start, then reports its leads off; and the other parts.

    Set `button_pressed` to press. `pin_names` are the names that this build of MicroPython knows. `led` and `buzzer`
    log (seconds, level or pitch in Hz).
    """

    def __init__(self, board: Board, clock: Clock, bus: Bus, raw_uv: ArrayLike, aux: ArrayLike | None) -> None:
        self.pin_names = {pin for pin in board.pins.values() if isinstance(pin, str)}
        self.button_pressed = False
        self.led: list[tuple[float, int]] = []
        self.buzzer: list[tuple[float, int]] = []
        self.spi = SpiBus(board, clock)
        self._board = board
        self._clock = clock
        self._bus = bus
        self._roles = {pin: role for role, pin in board.pins.items()}
        self._raw_uv = np.asarray(raw_uv)
        self._aux = np.zeros_like(self._raw_uv) if aux is None else np.asarray(aux)
        self._pitch_hz = 0

    @property
    def place(self) -> int:
        """The sample that is at the electrodes now."""
        return (self._clock.now_us - (self._clock.timer_started_us or 0)) // _PERIOD_US - 1

    def _now(self, signal: np.ndarray, otherwise: int) -> int:
        place = self.place
        return int(signal.item(place)) if 0 <= place < len(signal) else otherwise

    def _level(self, role: str) -> int:
        if role == "button":
            return int(not self.button_pressed)
        if role == "switch":
            return int(not self._now(self._aux, 0))
        return int(self._now(self._raw_uv, MISSING) == MISSING)

    def _pin(self, pin: int | str, mode: int = 0, _pull: int = 0, value: int | None = None) -> SimpleNamespace:
        if pin not in self.pin_names and pin not in range(_GPIOS.get(self._board.chip, 64)):
            raise ValueError(f'unknown named pin "{pin}"' if isinstance(pin, str) else "invalid pin")
        role = self._roles[pin]
        if role == "card_cs":
            return SimpleNamespace(value=self.spi.select)
        if pin == self._board.pins.get("led") and mode == _OUT:  # the card may have that pin too
            return SimpleNamespace(value=lambda level: self._log(self.led, int(bool(level))))
        return SimpleNamespace(name=pin, role=role, value=lambda: self._level(role))

    def _log(self, log: list[tuple[float, int]], value: int) -> None:
        if value != (log[-1][1] if log else 0):
            log.append((self._clock.now_us / 1e6, value))

    def _count(self, role: str, limit_mv: float) -> int:
        """The converter's code for a pin's voltage now."""
        adc, full_scale = self._board.adc, 1 << self._board.adc["bits"]
        if role == "ecg":
            level_mv = adc["reference_mv"] / 2 + self._now(self._raw_uv, 0) * adc["gain"] / 1000
        else:
            level_mv = (self._now(self._aux, 0) + 32768) / 65536 * adc["reference_mv"]
        level_mv = min(max(level_mv, adc["linear_mv"][0]), adc["linear_mv"][1], limit_mv)
        count = min(round(level_mv / adc["reference_mv"] * full_scale), full_scale - 1)
        if self._board.chip == "RP2040":
            return next((code for code in _RP2040_WIDE_CODES if 0 <= count - code < _WIDE_CODE_COUNTS), count)
        return count

    def _adc(self, pin: SimpleNamespace, **options: int) -> SimpleNamespace:
        bits, reference_mv = self._board.adc["bits"], self._board.adc["reference_mv"]
        esp32 = self._board.port == "esp32"
        if options and not esp32:
            raise TypeError("function doesn't take keyword arguments")
        if not esp32 and pin.name < _RP2_FIRST_ADC_PIN:
            raise ValueError("Pin doesn't have ADC capabilities")
        limit_mv = _ESP32_DEFAULT_LIMIT_MV if esp32 and options.get("atten") != _ATTN_11DB else reference_mv

        def read_u16() -> int:
            count = self._count(pin.role, limit_mv)
            return count << (16 - bits) | count >> (2 * bits - 16)

        def read_uv() -> int:
            return 1000 * round(self._count(pin.role, limit_mv) * reference_mv / (1 << bits))

        return SimpleNamespace(read_u16=read_u16, **({"read_uv": read_uv} if esp32 else {}))

    def _pwm(self, _pin: Any, freq: int, duty_u16: int) -> SimpleNamespace:
        def set_pitch(pitch_hz: int) -> None:
            self._pitch_hz = pitch_hz

        def set_duty(duty: int) -> None:
            self._log(self.buzzer, self._pitch_hz if duty else 0)

        set_pitch(freq)
        set_duty(duty_u16)
        return SimpleNamespace(freq=set_pitch, duty_u16=set_duty)

    def machine_module(self) -> SimpleNamespace:
        return SimpleNamespace(
            Pin=_Maker(self._pin, IN=0, OUT=_OUT, PULL_UP=1, PULL_DOWN=2),
            ADC=_Maker(self._adc, ATTN_11DB=_ATTN_11DB),
            I2C=self._bus.open,
            SPI=self.spi.open,
            PWM=self._pwm,
            Timer=self._clock.timer,
        )


class _Maker:
    """A constructor that also carries constants, as `machine.Pin` does."""

    def __init__(self, make: Any, **constants: int) -> None:
        self._make = make
        vars(self).update(constants)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._make(*arguments, **keywords)
