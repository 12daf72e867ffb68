"""The last stage: which of all the conditions found are shown as alarms."""

from micropython import const

from fixbeat.alarms.kinds import AF, ASYSTOLE, IRREGULAR, LEAD_OFF, NOISE, VF, VT
from fixbeat.buffers import fill, ints, next_change, ptr32
from fixbeat.chain import Stage
from fixbeat.records import Record

_SHORTEST_SAMPLES = const(250)


class Shown(Record):
    def __init__(self) -> None:
        self.alarms = 0  # the bits of KINDS
        self.held_samples = 0  # until the newest alarm may end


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


def _show(shown: Shown, conditions: ptr32, findings: ptr32, alarms: ptr32, count: int) -> None:
    """An alarm starts at once, and lasts a second unless it is outranked. All three streams have the bits of KINDS."""
    start = 0
    while start < count:
        before = shown.alarms
        shown.alarms = _outrank(conditions[start] | findings[start] | (before if shown.held_samples else 0))
        if shown.alarms & ~before:
            shown.held_samples = _SHORTEST_SAMPLES
        end = min(start + shown.held_samples, count) if shown.held_samples else count
        end = next_change(conditions, start, next_change(findings, start, end, findings[start]), conditions[start])
        fill(alarms, start, end, shown.alarms)
        if shown.held_samples:
            shown.held_samples -= end - start
        start = end


class Alarms(Stage):
    def __init__(self, conditions: ptr32, findings: ptr32) -> None:
        self._conditions = conditions
        self._findings = findings
        self.output = ints(len(findings))
        self._shown = Shown()
        super().__init__("alarms", {"alarms": self.output})

    def process(self, count: int) -> None:
        _show(self._shown, self._conditions, self._findings, self.output, count)
