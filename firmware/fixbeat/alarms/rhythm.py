"""The stage that puts each beat to every rule about the rhythm."""

from micropython import const

from fixbeat.alarms.atrial import Atria, check_atria, pass_time
from fixbeat.alarms.kinds import AF, WEAK_BEAT
from fixbeat.alarms.regularity import Regularity, check_regularity, forget_regularity
from fixbeat.alarms.runs import Run, check_run, forget_run
from fixbeat.alarms.speed import Speed, check_speed, forget_speed
from fixbeat.alarms.streak import Streak, extend, forget_streak
from fixbeat.buffers import fill, ints, next_change, ptr32
from fixbeat.chain import Stage
from fixbeat.records import Record

_WEAK_BEATS = const(3)
_LONGEST_RR_SAMPLES = const(1000)  # a longer pause is no interval of a rhythm


class Rules(Record):
    def __init__(self, limits: dict) -> None:
        self.speed = Speed(limits)
        self.regularity = Regularity(limits)
        self.run = Run(limits)
        self.atria = Atria()
        self.weak_uv = limits["weak_beat_uv"]
        self.weak = Streak(_WEAK_BEATS)
        self.rate_bpm = 0
        self.found = 0  # the bits of the alarms that stand


def _check_interval(rules: Rules, rr_samples: int, height_uv: int, odds_q8: int, compressing: int) -> None:
    if compressing:  # the CPR filter bends the beats out of shape, and leaves waves that pass for beats
        forget_run(rules.run)
    rules.found = check_run(rules.run, rr_samples, height_uv, odds_q8)
    rules.found |= check_speed(rules.speed, rr_samples, rules.rate_bpm)
    rules.found |= check_regularity(rules.regularity, rr_samples)
    rules.found |= WEAK_BEAT if extend(rules.weak, height_uv < rules.weak_uv) else 0
    rules.found |= AF if rules.atria.fibrillating else 0


def _forget(rules: Rules) -> None:
    """With no rate, nothing is found and nothing is remembered."""
    forget_speed(rules.speed)
    forget_regularity(rules.regularity)
    forget_run(rules.run)
    forget_streak(rules.weak)
    rules.found = 0


def _follow(
    rules: Rules,
    count: int,
    rate: ptr32,
    beats: ptr32,
    rr: ptr32,
    kinds: ptr32,
    height: ptr32,
    odds: ptr32,
    strange: ptr32,
    p_likeness: ptr32,
    p_size: ptr32,
    amplitude: ptr32,
    af_evidence: ptr32,
    run_odds: ptr32,
    findings: ptr32,
) -> None:
    """Wake the rules at each beat and when the rate is lost, and hold their findings in between."""
    fill(af_evidence, 0, count, 0)
    fill(run_odds, 0, count, 0)
    start = 0
    while start < count:
        i = next_change(rate, start, next_change(beats, start, count - 1, 0), rules.rate_bpm)
        fill(findings, start, i, rules.found)
        pass_time(rules.atria, i + 1 - start)
        rules.rate_bpm = rate[i]
        if beats[i]:
            check_atria(rules.atria, rr[i], kinds[i], strange[i], p_likeness[i], p_size[i])
            af_evidence[i] = rules.atria.evidence_q8
        if 0 < rr[i] <= _LONGEST_RR_SAMPLES:
            _check_interval(rules, rr[i], height[i], odds[i], amplitude[i])
            run_odds[i] = rules.run.odds_q8
        if not rules.rate_bpm:
            _forget(rules)
        findings[i] = rules.found
        start = i + 1


class Rhythm(Stage):
    """Adds `findings`, with the bits of KINDS. At each beat, `af_evidence` and `run_odds` are the networks' say."""

    def __init__(self, streams: dict[str, ptr32], limits: dict) -> None:
        samples = len(streams["rate"])
        self._given = streams
        self._amplitude = streams.get("amplitude", ints(samples))
        self._rules = Rules(limits)
        super().__init__("rhythm", {name: ints(samples) for name in ("af_evidence", "run_odds", "findings")})

    def process(self, count: int) -> None:
        given, out = self._given, self.streams
        _follow(
            self._rules, count, given["rate"], given["beats"], given["rr"], given["kinds"], given["height"],
            given["odds"], given["strange"], given["p_likeness"], given["p_size"], self._amplitude,
            out["af_evidence"], out["run_odds"], out["findings"],
        )  # fmt: skip
