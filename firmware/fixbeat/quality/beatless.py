"""Does the waveform hold no heartbeat? A detector can find peaks in anything, such as a noisy flat line."""

from micropython import const

from fixbeat.quality.evidence import FADING_Q8, SURELY_NOT_Q8, Evidence, weigh
from fixbeat.quality.waveform import SLOPE, Second

CEILING_Q8 = const(1024)
_TO_START_Q8 = const(-256)
_UNLIKELY_Q8 = const(-384)
_NOT_FLAT = const(146)  # in 1/16 octave, like the features: the slope of one beat of 1 mV


def judge_beatless(beatless: Evidence, second: Second) -> None:
    score_q8 = second.beatless_q8 + (0 if beatless.holds else _TO_START_Q8)
    if not second.fresh:
        score_q8 = FADING_Q8
    elif second.compressing:
        if second.beatless_q8 < _UNLIKELY_Q8:
            score_q8 = SURELY_NOT_Q8  # at once, because heartbeats are being dropped as compressions
    elif second.noise_q8 <= 0 and second.features[SLOPE] >= _NOT_FLAT:
        score_q8 = SURELY_NOT_Q8  # the first beat after a pause need not wait for the window to fill
    weigh(beatless, score_q8)
