"""A verdict that is reached by adding up scores, so that it neither flickers nor follows one odd second."""

from micropython import const

from fixbeat.records import Record

# Scores are log-odds in Q8: 0 is even odds, and 256 is e to 1 in favour.
SURELY_Q8 = const(768)  # the most that one step counts for,
SURELY_NOT_Q8 = const(-1024)  # and against
FADING_Q8 = const(-384)  # the score of a step without signal


class Evidence(Record):
    def __init__(self, threshold_q8: int, ceiling_q8: int) -> None:
        self.threshold_q8 = threshold_q8
        self.ceiling_q8 = ceiling_q8  # no more is kept, so that a long episode ends as promptly as a short one
        self.total_q8 = 0
        self.holds = False


def weigh(evidence: Evidence, score_q8: int) -> None:
    """Add one step's score. The verdict starts when the total reaches the threshold, and ends when it is back at 0."""
    total_q8 = evidence.total_q8 + max(SURELY_NOT_Q8, min(score_q8, SURELY_Q8))
    evidence.total_q8 = max(0, min(total_q8, evidence.ceiling_q8))
    evidence.holds = total_q8 >= evidence.threshold_q8 or (evidence.holds and total_q8 > 0)
