"""The `pico` engine: the .mpy files that a Pico gets, on the official MicroPython image, on an emulated RP2040."""

from contextlib import ExitStack

from fixbeat_sim import mpy
from fixbeat_sim.engines.base import Config
from fixbeat_sim.engines.board import BoardEngine
from fixbeat_sim.engines.rp2040.emulator import ARCHITECTURE, EmulatedPico


class PicoEngine(BoardEngine):
    def __init__(self, config: Config, image: str | None = None) -> None:
        with ExitStack() as held:
            pico = held.enter_context(EmulatedPico(mpy.build(ARCHITECTURE), image))
            super().__init__(pico.take_over(), config, held)
