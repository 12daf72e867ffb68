"""Can the signal be trusted? The alarm `noise`: motion, or the hum of a loose electrode."""

from micropython import const

from fixbeat.quality.evidence import FADING_Q8, SURELY_NOT_Q8, SURELY_Q8, Evidence, weigh
from fixbeat.quality.waveform import HUM, SLOPE, Second
from fixbeat.records import Record

_THRESHOLD_Q8 = const(1024)
_CEILING_Q8 = const(1280)
_TO_START_Q8 = const(-256)  # added to each step's odds until the verdict holds

# Sizes are in 1/16 octave, like the features.
_HUM_RATIO = const(32)  # hum dominates when it is four times the slope of the filtered signal
_HUM_RATIO_TO_STAY = const(20)
_HUM_GROWTH = const(16)  # and is new when it has doubled
_SURE_STEPS = const(6)  # one jolt cannot pass for heartbeats this long


class Noise(Record):
    def __init__(self) -> None:
        self.evidence = Evidence(_THRESHOLD_Q8, _CEILING_Q8)
        self.humming = False  # hum dominates, and no heartbeats have come through as much of it
        self.hum_before = 0  # in the last step
        self.hum_with_beats = 0  # under which heartbeats were last seen; 0 if they never were
        self.beating_steps = 0  # in a row,
        self.least_hum = 0  # and the least hum in them


def _follow_hum(noise: Noise, second: Second) -> None:
    """New hum without heartbeats is a loose electrode. Under hum that they did come through, the heart has stopped."""
    newest = second.features[HUM]
    hum = min(newest, noise.hum_before or newest)  # the raw input may be a second ahead of the filtered signal
    noise.hum_before = newest
    noise.least_hum = min(noise.least_hum, hum) if noise.beating_steps else hum
    noise.beating_steps = noise.beating_steps + 1 if second.beatless_q8 < 0 else 0
    if noise.beating_steps == _SURE_STEPS:
        noise.hum_with_beats = noise.least_hum
        noise.beating_steps = 0
    ratio = _HUM_RATIO_TO_STAY if noise.evidence.total_q8 else _HUM_RATIO
    noise.humming = hum >= second.features[SLOPE] + ratio and hum >= noise.hum_with_beats + _HUM_GROWTH


def judge_noise(noise: Noise, second: Second) -> None:
    score_q8 = FADING_Q8
    if second.fresh:
        _follow_hum(noise, second)
        if second.compressing:
            score_q8 = SURELY_NOT_Q8  # the motion is expected, and must not silence `asystole`
        elif noise.humming and second.beatless_q8 >= 0:
            score_q8 = SURELY_Q8
        else:
            score_q8 = second.noise_q8 + (0 if noise.evidence.holds else _TO_START_Q8)
    weigh(noise.evidence, score_q8)
