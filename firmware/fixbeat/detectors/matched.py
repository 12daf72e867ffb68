"""The matched filter: the 10-40 Hz band through an FIR whose taps are one QRS complex, reversed; then the square."""

from fixbeat.chain import Chain
from fixbeat.detectors import bands
from fixbeat.detectors.candidates import attach_picker
from fixbeat.detectors.steps import Square
from fixbeat.detectors.template import correlator
from fixbeat.filters.fir import Fir

PERCENT = 20
FLOOR_UV = 17
TEMPLATE_SAMPLES = 56


def attach(chain: Chain, options: dict) -> None:
    band = Fir("band", chain.ecg, bands.BAND_10_40, bands.SHIFT)
    match = correlator(chain, options, band.output, band.delay_samples, TEMPLATE_SAMPLES)
    attach_picker(chain, options, [band, match, Square("feature", match)], PERCENT, FLOOR_UV, squared=True)
