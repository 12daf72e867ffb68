"""The last stage: which of all the conditions found are shown as alarms."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.rhythm.kinds import AF, ASYSTOLE, IRREGULAR, LEAD_OFF, NOISE, VF, VT

_SHOWN = const(0)
_HOLD = const(1)  # samples until a shown alarm may clear
_SETTLED = const(2)  # the conditions that `_SHOWN` stands for

SHORTEST_SAMPLES = const(250)


@micropython.viper
def _outrank(found: int) -> int:
    """Each of the first four leaves no rhythm to describe, so it stands alone. `irregular` adds nothing to AF or VT."""
    if found & int(LEAD_OFF):
        return int(LEAD_OFF)
    if found & int(VF):
        return int(VF)
    if found & int(NOISE):
        return int(NOISE)
    if found & int(ASYSTOLE):
        return int(ASYSTOLE)
    return found - (found & int(IRREGULAR)) if found & (int(AF) | int(VT)) else found


@micropython.viper
def merge(conditions: ptr32, findings: ptr32, alarms: ptr32, count: int, state: ptr32):
    """All three streams have the bits of KINDS. An alarm starts at once, and lasts a second unless it is outranked."""
    shown = state[_SHOWN]
    hold = state[_HOLD]
    settled = state[_SETTLED]
    for i in range(count):
        found = conditions[i] | findings[i]
        if hold:
            hold -= 1
            found |= shown
        if found != settled:
            settled = found
            before = shown
            shown = int(_outrank(found))
            if (shown | before) != before:
                hold = SHORTEST_SAMPLES - 1
        alarms[i] = shown
    state[_SHOWN] = shown
    state[_HOLD] = hold
    state[_SETTLED] = settled


class Alarms(Stage):
    def __init__(self, conditions: ptr32, findings: ptr32) -> None:
        self.conditions = conditions
        self.findings = findings
        self.output = ints(len(findings))
        self.state = ints(3)
        super().__init__("alarms", {"alarms": self.output})

    def process(self, count: int) -> None:
        merge(self.conditions, self.findings, self.output, count, self.state)
