"""The default QRS detector. docs/adaptive.md explains it.

1. `envelope.py` band-passes the ECG and smooths its magnitude. Each hill of that envelope is a candidate.
2. `look.py` asks a first network how much the candidate looks like anybody's QRS complex.
3. `judge.py` asks a second one whether it is a beat, given its rivals and what `patient.py` has learned.
4. `racing.py` notices a heart that is too fast for all this.
"""

from fixbeat.chain import Chain
from fixbeat.detectors.adaptive.envelope import BAND_DELAY_SAMPLES, FEATURE_DELAY_SAMPLES
from fixbeat.detectors.adaptive.stage import Adaptive


def attach(chain: Chain, options: dict) -> None:
    chain.add(Adaptive(chain.ecg))
    chain.history_samples = 256  # no peak is reported late
    chain.lags["band"] += BAND_DELAY_SAMPLES
    chain.lags["feature"] += FEATURE_DELAY_SAMPLES
