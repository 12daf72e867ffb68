"""The default QRS detector.

1. `envelope.py` band-passes the ECG and smooths its magnitude. Each hill of that envelope is a candidate.
2. `judge.py` measures a candidate, and scores it against what it has learned from the beats so far.
3. The best candidate since the last beat waits: a sure one for 0.34 s, a doubtful one until the next beat is overdue,
   so that a better one can take its place. That wait is the search-back.
"""

from array import array

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors.adaptive import envelope, judge, tables


class Adaptive(Stage):
    def __init__(self, ecg: ptr32) -> None:
        self.ecg = ecg
        self.band = ints(len(ecg))
        self.feature = ints(len(ecg))
        self.threshold = ints(len(ecg))
        self.peaks = ints(len(ecg))
        self.state = ints(envelope.STATE_SLOTS)
        self.past = ints(envelope.PAST_SLOTS)
        self.known = judge.start()
        self.weights = array("i", [weight for pair in tables.WEIGHTS_Q8 for weight in pair])
        streams = {"band": self.band, "feature": self.feature, "threshold": self.threshold, "peaks": self.peaks}
        super().__init__("adaptive", streams)

    def process(self, count: int) -> None:
        envelope.detect(
            self.ecg,
            self.band,
            self.feature,
            self.threshold,
            self.peaks,
            count,
            self.state,
            self.past,
            self.known,
            self.weights,
        )


def attach(chain: Chain, options: dict) -> None:
    chain.add(Adaptive(chain.ecg))
    chain.lags["band"] += tables.BAND_DELAY_SAMPLES
    chain.lags["feature"] += tables.FEATURE_DELAY_SAMPLES
