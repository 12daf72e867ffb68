"""The last stage: which of all the conditions found are shown as alarms."""

import micropython
from micropython import const

from fixbeat.alarms.kinds import AF, ASYSTOLE, IRREGULAR, LEAD_OFF, NOISE, VF, VT
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.records import Record

SHORTEST_SAMPLES = const(250)


class Shown(Record):
    def __init__(self) -> None:
        self.alarms = 0  # the bits of KINDS
        self.age_samples = SHORTEST_SAMPLES  # of the newest alarm, up to that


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


def _choose(shown: Shown, found: int, elapsed_samples: int) -> int:
    """The alarms to show. One starts at once, and lasts a second unless it is outranked."""
    shown.age_samples = min(shown.age_samples + elapsed_samples, SHORTEST_SAMPLES)
    before = shown.alarms
    shown.alarms = _outrank(found | before if shown.age_samples < SHORTEST_SAMPLES else found)
    if shown.alarms & ~before:
        shown.age_samples = 0
    return shown.alarms


_FOUND = const(0)  # what the rule was last given,
_ALARMS = const(1)  # its answer,
_ELAPSED = const(2)  # and the samples since then


@micropython.viper
def _merge(state: ptr32, shown: object, conditions: ptr32, findings: ptr32, alarms: ptr32, count: int):
    """Ask the rule when something changes, and once a second. All three streams have the bits of KINDS."""
    elapsed = state[_ELAPSED]
    for i in range(count):
        found = conditions[i] | findings[i]
        elapsed += 1
        if found != state[_FOUND] or elapsed == SHORTEST_SAMPLES:
            state[_FOUND] = found
            state[_ALARMS] = int(_choose(shown, found, elapsed))  # type: ignore[arg-type]  # viper's `object`
            elapsed = 0
        alarms[i] = state[_ALARMS]
    state[_ELAPSED] = elapsed


class Alarms(Stage):
    def __init__(self, conditions: ptr32, findings: ptr32) -> None:
        self._conditions = conditions
        self._findings = findings
        self.output = ints(len(findings))
        self._state = ints(3)
        self._shown = Shown()
        super().__init__("alarms", {"alarms": self.output})

    def process(self, count: int) -> None:
        _merge(self._state, self._shown, self._conditions, self._findings, self.output, count)
