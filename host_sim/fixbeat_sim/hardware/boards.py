"""Board files: the pins, ADC scale, display and CPU of one kind of board."""

import json
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.resources import BOARDS_DIR
from fixbeat_sim.recording import AdcScale

VERSION = 1
_PINS = ("ecg", "aux", "lead_off_plus", "lead_off_minus", "switch", "button", "buzzer", "led", "sda", "scl")
_CARD_PINS = ("card_sck", "card_mosi", "card_miso", "card_cs")
# Compressions come from one source at a time, and the card may take the pin of a part that can be done without.
_MAY_SHARE = [{"aux", "switch"}, *({card, part} for card in _CARD_PINS for part in ("led", "buzzer"))]
_ARCHITECTURES = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp", "xtensawin", "rv32imc")
_ADC2_PINS = {"ESP32": (0, 2, 4, 12, 13, 14, 15, 25, 26, 27), "ESP32S3": range(11, 21), "ESP32C3": (5,)}


@dataclass(frozen=True)
class Board:
    """One board file, checked. docs/hardware.md describes the keys."""

    name: str
    title: str
    port: str
    chip: str
    arch: str
    min_micropython: tuple[int, ...]
    pins: dict[str, int | str]
    adc: dict[str, Any]
    display: dict[str, Any]

    @property
    def scale(self) -> AdcScale:
        return AdcScale(self.adc["bits"], self.adc["reference_mv"], self.adc["gain"])

    def firmware_json(self) -> str:
        """What the firmware needs to know, as the text of `fixbeat.device.settings.BOARD_FILE`."""
        known = {key: getattr(self, key) for key in ("name", "port", "pins", "adc", "display")}
        return json.dumps({"version": VERSION, **known})


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS_DIR.glob("*.toml"))


def load_board(name_or_path: str | Path) -> Board:
    """A built-in board by its name, or a user's own by the path of its file."""
    names = board_names()
    path = BOARDS_DIR / f"{name_or_path}.toml" if name_or_path in names else Path(name_or_path)
    if not path.is_file():
        raise InputError(f"no board {name_or_path}; give one of {', '.join(names)}, or the path of a board file")
    try:
        return _board(path.stem, tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError) as error:
        raise InputError(f"board file {path}: {error}; see 'Board files' in docs/hardware.md") from None


class _Section:
    """One table of a board file. Each key is taken once, so that what is left over must be a typing mistake."""

    def __init__(self, table: object, name: str = "") -> None:
        if not isinstance(table, dict):
            raise ValueError(f"{name} must be a table, [{name}]")
        self.left = dict(table)
        self.prefix = f"{name}." if name else ""

    def take(self, key: str, allowed: range | tuple | None = None, default: object = None) -> Any:
        """A whole number in a range, one of a tuple's values, or with `allowed` unset any text."""
        value = self.left.pop(key, default)
        if value is None:
            raise ValueError(f"{self.prefix}{key} is missing")
        if allowed is None:
            valid, wanted = isinstance(value, str), "text in quotes"
        elif isinstance(allowed, range):
            valid, wanted = type(value) is int and value in allowed, f"a whole number, {allowed[0]} to {allowed[-1]}"
        else:
            valid, wanted = value in allowed, " or ".join(map(repr, allowed))
        if not valid:
            raise ValueError(f"{self.prefix}{key} must be {wanted}, not {value!r}")
        return value

    def section(self, name: str) -> "_Section":
        return _Section(self.left.pop(name, {}), name)

    def finish(self) -> None:
        if self.left:
            raise ValueError(f"unknown key {self.prefix}{next(iter(self.left))}")


def _board(name: str, table: dict[str, Any]) -> Board:
    top = _Section(table)
    top.take("version", (VERSION,))
    oldest = top.take("min_micropython", default="1.23")
    if not re.fullmatch(r"[0-9]+\.[0-9]+", oldest):
        raise ValueError('min_micropython must look like "1.24"')
    board = Board(
        name=name,
        title=top.take("title", default=name),
        port=top.take("port", ("rp2", "esp32")),
        chip=top.take("chip"),
        arch=top.take("arch", _ARCHITECTURES),
        min_micropython=tuple(map(int, oldest.split("."))),
        pins=_pins(top.section("pins")),
        adc=_adc(top.section("adc")),
        display=_display(top.section("display")),
    )
    top.finish()
    for role in ("ecg", "aux"):
        if board.pins.get(role) in _ADC2_PINS.get(board.chip, ()):
            raise ValueError(f"pins.{role} is on ADC2, which fails while WiFi is on")
    if board.port == "rp2" and "card_cs" in board.pins:
        sck, mosi, miso = (int(board.pins[role]) for role in _CARD_PINS[:3])
        if (sck % 4, mosi % 4, miso % 4) != (2, 3, 0) or not sck & 8 == mosi & 8 == miso & 8:
            raise ValueError("the card needs the SCK, TX and RX pins of one SPI bus, such as 18, 19 and 20")
    return board


def _pins(section: _Section) -> dict[str, int | str]:
    pins: dict[str, int | str] = {}
    for role in _PINS + _CARD_PINS:
        if role == "ecg" or role in section.left:
            is_named = role in _PINS and isinstance(section.left.get(role), str)
            pin = section.take(role, None if is_named else range(64))
            if any(pin == taken and {role, other} not in _MAY_SHARE for other, taken in pins.items()):
                raise ValueError(f"pin {pin} is used twice")
            pins[role] = pin
    section.finish()
    if ("sda" in pins) != ("scl" in pins):
        raise ValueError("a display needs both pins.sda and pins.scl")
    if len({role in pins for role in _CARD_PINS}) > 1:
        raise ValueError("a card needs all of pins." + ", ".join(_CARD_PINS))
    return pins


def _adc(section: _Section) -> dict[str, Any]:
    adc = {
        "bits": section.take("bits", range(8, 17), 12),
        "reference_mv": section.take("reference_mv", range(500, 5001), 3300),
        "gain": section.take("gain", range(20, 10_001)),  # below 20 the sampler's multiplication would overflow
    }
    match section.left.pop("linear_mv", [0, adc["reference_mv"]]):
        case [int(low), int(high)] if 0 <= low < adc["reference_mv"] // 2 < high <= 5000:
            adc["linear_mv"] = [low, min(high, adc["reference_mv"])]
        case _:
            raise ValueError("adc.linear_mv must be [low, high], in whole mV on either side of half adc.reference_mv")
    section.finish()
    return adc


def _display(section: _Section) -> dict[str, Any]:
    display = {
        "driver": section.take("driver", ("ssd1306", "sh1106", "none"), "ssd1306"),
        "bus": section.take("bus", range(2), 0),
        "address": section.take("address", range(0x08, 0x78), 0x3C),
        "frequency_hz": section.take("frequency_hz", range(100_000, 1_000_001), 400_000),
    }
    section.finish()
    return display
