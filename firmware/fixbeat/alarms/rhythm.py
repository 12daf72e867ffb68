"""The stage that puts each beat to every rule about the rhythm."""

import micropython
from micropython import const

from fixbeat.alarms.kinds import WEAK_BEAT
from fixbeat.alarms.regularity import Regularity, check_regularity, forget_regularity
from fixbeat.alarms.runs import Run, check_run, forget_run
from fixbeat.alarms.speed import Speed, check_speed, forget_speed
from fixbeat.alarms.streak import Streak, extend, forget_streak
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.records import Record

_WEAK_BEATS = const(3)
_LONGEST_RR_SAMPLES = const(1000)  # a longer pause is no interval of a rhythm


class Rules(Record):
    def __init__(self, limits: dict) -> None:
        self.speed = Speed(limits)
        self.regularity = Regularity(limits)
        self.run = Run(limits)
        self.weak_uv = limits["weak_beat_uv"]
        self.weak = Streak(_WEAK_BEATS)


def _check_beat(rules: Rules, rate_bpm: int, rr_samples: int, ventricular: int, height_uv: int) -> int:
    """The bits of the alarms that stand after this beat."""
    found = check_speed(rules.speed, rate_bpm)
    found |= check_regularity(rules.regularity, rr_samples)
    found |= check_run(rules.run, ventricular, rr_samples)
    return found | (WEAK_BEAT if extend(rules.weak, height_uv < rules.weak_uv) else 0)


def _forget(rules: Rules) -> None:
    forget_speed(rules.speed)
    forget_regularity(rules.regularity)
    forget_run(rules.run)
    forget_streak(rules.weak)


_FOUND = const(0)
_HAS_RATE = const(1)


@micropython.viper
def _follow(
    state: ptr32, rules: object, rate: ptr32, rr: ptr32, labels: ptr32, height: ptr32, af: ptr32, out: ptr32, count: int
):
    """Hold each beat's findings until the next. With no rate, nothing is found and nothing is remembered."""
    found = state[_FOUND]
    for i in range(count):
        if rr[i] and rr[i] <= _LONGEST_RR_SAMPLES:
            found = int(_check_beat(rules, rate[i], rr[i], labels[i], height[i])) | af[i]  # type: ignore[arg-type]  # viper's `object`
            state[_HAS_RATE] = 1
        elif state[_HAS_RATE] and not rate[i]:
            _forget(rules)  # type: ignore[arg-type]  # viper's `object`
            state[_HAS_RATE] = found = 0
        out[i] = found
    state[_FOUND] = found


class Rhythm(Stage):
    """Adds the stream `findings`, with the bits of KINDS."""

    def __init__(self, streams: dict[str, ptr32], limits: dict) -> None:
        self._rate = streams["rate"]
        self._rr = streams["rr"]
        self._labels = streams["labels"]
        self._height = streams["height"]
        self._af = streams["atrial"]
        self._state = ints(2)
        self._rules = Rules(limits)
        self.output = ints(len(self._rate))
        super().__init__("rhythm", {"findings": self.output})

    def process(self, count: int) -> None:
        _follow(
            self._state, self._rules, self._rate, self._rr, self._labels, self._height, self._af, self.output, count
        )
