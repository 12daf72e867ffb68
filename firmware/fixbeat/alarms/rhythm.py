"""The stage that puts each beat to every rule about the rhythm."""

import micropython
from micropython import const

from fixbeat.alarms.kinds import AF, WEAK_BEAT
from fixbeat.alarms.regularity import Regularity, check_regularity, forget_regularity
from fixbeat.alarms.runs import Run, check_run, forget_run
from fixbeat.alarms.speed import Speed, check_speed, forget_speed
from fixbeat.alarms.streak import Streak, extend, forget_streak
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.records import Record

_WEAK_BEATS = const(3)
LONGEST_RR_SAMPLES = const(1000)  # a longer pause is no interval of a rhythm


class Rules(Record):
    def __init__(self, limits: dict) -> None:
        self.speed = Speed(limits)
        self.regularity = Regularity(limits)
        self.run = Run(limits)
        self.weak_uv = limits["weak_beat_uv"]
        self.weak = Streak(_WEAK_BEATS)
        self.found = 0  # the bits of the alarms that stand


def _check_beat(
    rules: Rules, rr_samples: int, rate_bpm: int, height_uv: int, odds_q8: int, atrial: int, compressing: int
) -> int:
    """Bring `found` up to date, and return the odds of a ventricular run."""
    if compressing:  # the CPR filter bends the beats out of shape, and leaves waves that pass for beats
        forget_run(rules.run)
    found = check_run(rules.run, rr_samples, height_uv, odds_q8)
    found |= check_speed(rules.speed, rr_samples, rate_bpm)
    found |= check_regularity(rules.regularity, rr_samples)
    found |= WEAK_BEAT if extend(rules.weak, height_uv < rules.weak_uv) else 0
    rules.found = found | (AF if atrial else 0)
    return rules.run.odds_q8


def _settle(rules: Rules, rate_bpm: int) -> int:
    """The bits that stand. With no rate, nothing is found and nothing is remembered."""
    if not rate_bpm:
        forget_speed(rules.speed)
        forget_regularity(rules.regularity)
        forget_run(rules.run)
        forget_streak(rules.weak)
        rules.found = 0
    return rules.found


_FOUND = const(0)
_RATE_BPM = const(1)


@micropython.viper
def _follow(
    state: ptr32,
    rules: object,
    rr: ptr32,
    rate: ptr32,
    height: ptr32,
    odds: ptr32,
    atrial: ptr32,
    amplitude: ptr32,
    run_odds: ptr32,
    findings: ptr32,
    count: int,
):
    """Call the rules at each beat and when the rate is lost, and hold their findings in between."""
    found = state[_FOUND]
    rate_bpm = state[_RATE_BPM]
    for i in range(count):
        run_odds[i] = 0
        if rr[i] | (rate[i] ^ rate_bpm):
            rate_bpm = rate[i]
            if rr[i] and rr[i] <= LONGEST_RR_SAMPLES:
                run_odds[i] = int(_check_beat(rules, rr[i], rate_bpm, height[i], odds[i], atrial[i], amplitude[i]))  # type: ignore[arg-type]  # viper's `object`
            found = int(_settle(rules, rate_bpm))  # type: ignore[arg-type]
        findings[i] = found
    state[_FOUND] = found
    state[_RATE_BPM] = rate_bpm


class Rhythm(Stage):
    """Adds the streams `findings`, with the bits of KINDS, and `run_odds`: at each beat, the answer behind `vt`."""

    def __init__(self, streams: dict[str, ptr32], limits: dict) -> None:
        samples = len(streams["rate"])
        self._sources = streams
        self._amplitude = streams.get("amplitude", ints(samples))
        self._state = ints(2)
        self._rules = Rules(limits)
        super().__init__("rhythm", {"run_odds": ints(samples), "findings": ints(samples)})

    def process(self, count: int) -> None:
        sources = self._sources
        _follow(
            self._state,
            self._rules,
            sources["rr"],
            sources["rate"],
            sources["height"],
            sources["odds"],
            sources["atrial"],
            self._amplitude,
            self.streams["run_odds"],
            self.streams["findings"],
            count,
        )
