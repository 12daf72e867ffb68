"""Run your own code on an emulated Pico; see docs/pico.md."""

from fixbeat_sim.engines.rp2040.emulator import EmulatedPico
from fixbeat_sim.pico.script import run_script

__all__ = ["EmulatedPico", "run_script"]
