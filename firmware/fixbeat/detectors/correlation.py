"""The correlation detector: the magnitude of the ECG's correlation with one QRS complex, with no band-pass."""

from fixbeat.chain import Chain
from fixbeat.detectors.candidates import attach_picker
from fixbeat.detectors.steps import Magnitude
from fixbeat.detectors.template import correlator

PERCENT = 50
FLOOR_UV = 38
TEMPLATE_SAMPLES = 62  # 250 ms


def attach(chain: Chain, options: dict) -> None:
    match = correlator(chain, options, chain.ecg, 0, TEMPLATE_SAMPLES)
    attach_picker(chain, options, [match, Magnitude("feature", match)], PERCENT, FLOOR_UV, squared=False)
