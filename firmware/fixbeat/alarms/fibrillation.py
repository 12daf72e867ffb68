"""Are the ventricles fibrillating? The alarm `vf`."""

from micropython import const

from fixbeat.alarms.evidence import FADING_Q8, Evidence, weigh
from fixbeat.alarms.odds import Odds
from fixbeat.records import Record

THRESHOLD_Q8 = const(1024)
CEILING_Q8 = const(2304)

# Added to each step's odds. In doubt, silence is the worse answer; and fibrillation seldom stops by itself.
TO_START_Q8 = const(64)
TO_STAY_Q8 = const(128)
UNDER_CPR_Q8 = const(256)  # it is far more common during a resuscitation
UNDER_NOISE_Q8 = const(-128)  # the least score of a fibrillation that holds: noise must not end it by hiding it
CLEAR_VIEW_Q8 = const(1024)  # odds beyond this, either way, are remembered as this


class Fibrillation(Record):
    def __init__(self) -> None:
        self.evidence = Evidence(THRESHOLD_Q8, CEILING_Q8)
        self.in_pause_q8 = 0  # the odds when there were last no compressions


def judge_fibrillation(state: Fibrillation, odds: Odds) -> None:
    """What the CPR filter leaves can look like fibrillation. So a pause that showed none counts against it."""
    holds = state.evidence.holds
    score_q8 = odds.fibrillation_q8 + (TO_STAY_Q8 if holds else TO_START_Q8)
    if not odds.fresh:
        score_q8 = FADING_Q8
    elif odds.compressing:
        score_q8 += UNDER_CPR_Q8 + (min(state.in_pause_q8, 0) >> 1)
    else:
        seen_q8 = max(-CLEAR_VIEW_Q8, min(odds.fibrillation_q8, CLEAR_VIEW_Q8))
        state.in_pause_q8 = (state.in_pause_q8 + seen_q8) >> 1
        if holds and odds.noise_q8 > 0:
            score_q8 = max(score_q8, UNDER_NOISE_Q8)
    weigh(state.evidence, score_q8)
