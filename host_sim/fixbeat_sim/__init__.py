"""Runs fixbeat's firmware on a PC, bit for bit as it runs on a board.

result = fixbeat_sim.run(fixbeat_sim.read("ecg.csv"))
result.plot()
"""

from fixbeat_sim.errors import InputError
from fixbeat_sim.outcome import Alarm
from fixbeat_sim.readers import read
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import run
from fixbeat_sim.stream import Stream

__all__ = ["Alarm", "InputError", "Result", "Stream", "read", "run"]
