"""A simulated board: the real `main.py` under CPython, on a virtual clock, with models of the parts around it."""

from fixbeat_sim.virtual.board import SimulatedBoard

__all__ = ["SimulatedBoard"]
