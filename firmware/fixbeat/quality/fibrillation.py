"""Are the ventricles fibrillating? The alarm `vf`."""

from micropython import const

from fixbeat.quality.evidence import FADING_Q8, Evidence, weigh
from fixbeat.quality.waveform import Second
from fixbeat.records import Record

_THRESHOLD_Q8 = const(1024)
_CEILING_Q8 = const(2304)

# Added to each step's odds. In doubt, silence is the worse answer; and fibrillation seldom stops by itself.
_TO_START_Q8 = const(64)
_TO_STAY_Q8 = const(128)
_UNDER_CPR_Q8 = const(256)  # it is far more common during a resuscitation
_UNDER_NOISE_Q8 = const(-128)  # the least score of a fibrillation that holds: noise must not end it by hiding it
_CLEAR_VIEW_Q8 = const(1024)  # odds beyond this, either way, are remembered as this


class Fibrillation(Record):
    def __init__(self) -> None:
        self.evidence = Evidence(_THRESHOLD_Q8, _CEILING_Q8)
        self.in_pause_q8 = 0  # the odds when there were last no compressions


def judge_fibrillation(state: Fibrillation, second: Second) -> None:
    """What the CPR filter leaves can look like fibrillation. So a pause that showed none counts against it."""
    holds = state.evidence.holds
    score_q8 = second.fibrillation_q8 + (_TO_STAY_Q8 if holds else _TO_START_Q8)
    if not second.fresh:
        score_q8 = FADING_Q8
    elif second.compressing:
        score_q8 += _UNDER_CPR_Q8 + (min(state.in_pause_q8, 0) >> 1)
    else:
        seen_q8 = max(-_CLEAR_VIEW_Q8, min(second.fibrillation_q8, _CLEAR_VIEW_Q8))
        state.in_pause_q8 = (state.in_pause_q8 + seen_q8) >> 1
        if holds and second.noise_q8 > 0:
            score_q8 = max(score_q8, _UNDER_NOISE_Q8)
    weigh(state.evidence, score_q8)
