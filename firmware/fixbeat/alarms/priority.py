"""The last stage: which of all the conditions found are shown as alarms."""

import micropython
from micropython import const

from fixbeat.alarms.kinds import AF, ASYSTOLE, IRREGULAR, LEAD_OFF, NOISE, VF, VT
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

_SHOWN = const(0)
_HOLD = const(1)  # samples until a shown alarm may clear
_SETTLED = const(2)  # the conditions that `_SHOWN` stands for

SHORTEST_SAMPLES = const(250)
_VT_BRIDGE_SAMPLES = const(500)  # a few beats of a run are often mislabelled, and must not break the alarm


def _outrank(found: int) -> int:
    """Each of the first four leaves no rhythm to describe, so it stands alone. `irregular` adds nothing to AF or VT."""
    if found & LEAD_OFF:
        return LEAD_OFF
    if found & VF:
        return VF
    if found & NOISE:
        return NOISE
    if found & ASYSTOLE:
        return ASYSTOLE
    return found & ~IRREGULAR if found & (AF | VT) else found


@micropython.viper
def _merge(state: ptr32, conditions: ptr32, findings: ptr32, alarms: ptr32, count: int):
    """All three streams have the bits of KINDS. An alarm starts at once, and lasts a second unless it is outranked."""
    vt = int(VT)
    shown = state[_SHOWN]
    hold = state[_HOLD]
    settled = state[_SETTLED]
    for i in range(count):
        found = conditions[i] | findings[i]
        if found & vt:
            hold = _VT_BRIDGE_SAMPLES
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
        self._conditions = conditions
        self._findings = findings
        self.output = ints(len(findings))
        self._state = ints(3)
        super().__init__("alarms", {"alarms": self.output})

    def process(self, count: int) -> None:
        _merge(self._state, self._conditions, self._findings, self.output, count)
