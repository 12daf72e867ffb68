"""Can the signal be trusted? The alarm `noise`: motion, or the hum of a loose electrode."""

from micropython import const

from fixbeat.alarms.evidence import FADING_Q8, SURELY_NOT_Q8, SURELY_Q8, Evidence, weigh
from fixbeat.alarms.odds import Odds
from fixbeat.records import Record

THRESHOLD_Q8 = const(1024)
CEILING_Q8 = const(1280)
TO_START_Q8 = const(-256)  # added to each step's odds until the verdict holds

# Sizes are in 1/16 octave, like the features.
HUM_RATIO = const(32)  # hum dominates when it is four times the slope of the filtered signal
HUM_RATIO_TO_STAY = const(20)
HUM_GROWTH = const(16)  # and is new when it has doubled
SURE_STEPS = const(6)  # one jolt cannot pass for heartbeats this long


class Noise(Record):
    def __init__(self) -> None:
        self.evidence = Evidence(THRESHOLD_Q8, CEILING_Q8)
        self.humming = False  # hum dominates, and no heartbeats have come through as much of it
        self.hum_before = 0  # in the last step
        self.hum_with_beats = 0  # under which heartbeats were last seen; 0 if they never were
        self.beating_steps = 0  # in a row,
        self.least_hum = 0  # and the least hum in them


def _follow_hum(noise: Noise, odds: Odds) -> None:
    """New hum without heartbeats is a loose electrode. Under hum that they did come through, the heart has stopped."""
    hum = min(odds.hum, noise.hum_before or odds.hum)  # the raw input may be a second ahead of the filtered signal
    noise.hum_before = odds.hum
    noise.least_hum = min(noise.least_hum, hum) if noise.beating_steps else hum
    noise.beating_steps = noise.beating_steps + 1 if odds.beatless_q8 < 0 else 0
    if noise.beating_steps == SURE_STEPS:
        noise.hum_with_beats = noise.least_hum
        noise.beating_steps = 0
    ratio = HUM_RATIO_TO_STAY if noise.evidence.total_q8 else HUM_RATIO
    noise.humming = hum >= odds.slope + ratio and hum >= noise.hum_with_beats + HUM_GROWTH


def judge_noise(noise: Noise, odds: Odds) -> None:
    score_q8 = FADING_Q8
    if odds.fresh:
        _follow_hum(noise, odds)
        if odds.compressing:
            score_q8 = SURELY_NOT_Q8  # the motion is expected, and must not silence `asystole`
        elif noise.humming and odds.beatless_q8 >= 0:
            score_q8 = SURELY_Q8
        else:
            score_q8 = odds.noise_q8 + (0 if noise.evidence.holds else TO_START_Q8)
    weigh(noise.evidence, score_q8)
