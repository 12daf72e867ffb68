"""Run your own code on an emulated Pico; see docs/pico.md."""

from fixbeat_sim.engines.rp2040.emulator import EmulatedPico

__all__ = ["EmulatedPico"]
