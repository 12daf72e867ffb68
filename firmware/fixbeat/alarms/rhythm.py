"""The stage that puts each beat to the rules for `vt`, `af`, `irregular` and `weak_beat`."""

from micropython import const

from fixbeat.alarms.kinds import bit
from fixbeat.alarms.regularity import Regularity, check_regularity, forget_regularity
from fixbeat.alarms.runs import Run, check_run, forget_run
from fixbeat.alarms.streak import Streak, extend, forget_streak
from fixbeat.beats.beat import Beat
from fixbeat.buffers import ptr32
from fixbeat.chain import Events, Stage
from fixbeat.records import Record

_VT, _AF, _IRREGULAR, _WEAK_BEAT = bit("vt"), bit("af"), bit("irregular"), bit("weak_beat")
_WEAK_BEATS = const(3)


class Rules(Record):
    def __init__(self, limits: dict) -> None:
        self.regularity = Regularity(limits)
        self.run = Run(limits)
        self.weak_uv = limits["weak_beat_uv"]
        self.weak = Streak(_WEAK_BEATS)


def _check(rules: Rules, beat: Beat, compressing: ptr32) -> None:
    if beat.in_rate == 1:  # there was no rate until now, and then nothing is remembered
        forget_regularity(rules.regularity)
        forget_streak(rules.weak)
    if beat.in_rate == 1 or compressing[beat.at]:  # the CPR filter bends beats, and leaves waves that pass for them
        forget_run(rules.run)
    beat.alarms = _VT if check_run(rules.run, beat) else 0
    beat.alarms |= _AF if beat.fibrillating else 0
    beat.alarms |= _IRREGULAR if check_regularity(rules.regularity, beat.rr_samples) else 0
    beat.alarms |= _WEAK_BEAT if extend(rules.weak, beat.height_uv < rules.weak_uv) else 0


def _check_all(rules: Rules, beats: list[Beat], found: int, compressing: ptr32) -> None:
    for k in range(found):
        beats[k].alarms = 0
        if beats[k].in_rate:
            _check(rules, beats[k], compressing)


class Rhythm(Stage):
    """Fills in the `alarms` of each beat."""

    def __init__(self, beats: Events, compressing: ptr32, limits: dict) -> None:
        self._beats = beats
        self._compressing = compressing
        self._rules = Rules(limits)
        super().__init__("rhythm", {})

    def process(self, count: int) -> None:
        _check_all(self._rules, self._beats.records, self._beats.count, self._compressing)
