"""The default QRS detector.

1. `envelope.py` band-passes the ECG and smooths its magnitude. Each hill of that envelope is a candidate.
2. `judge.py` measures a candidate, and scores it against what it has learned from the beats so far.
3. The best candidate since the last beat waits: a sure one for 0.33 s, a doubtful one until the next beat is overdue,
   so that a better one can take its place. That wait is the search-back.
"""

from fixbeat.chain import Chain
from fixbeat.detectors.adaptive import tables
from fixbeat.detectors.adaptive.envelope import Adaptive


def attach(chain: Chain, options: dict) -> None:
    chain.add(Adaptive(chain.ecg, [weight for pair in tables.WEIGHTS_Q8 for weight in pair]))
    chain.lags["band"] += tables.BAND_DELAY_SAMPLES
    chain.lags["feature"] += tables.FEATURE_DELAY_SAMPLES
