"""The threshold detector: the magnitude of the 10-20 Hz band."""

from fixbeat.buffers import ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors import bands
from fixbeat.detectors.candidates import attach_picker
from fixbeat.detectors.steps import Magnitude
from fixbeat.filters.fir import Fir

PERCENT = 50
FLOOR_UV = 34


def feature_stages(ecg: ptr32) -> list[Stage]:
    band = Fir("band", ecg, bands.BAND_10_20, bands.SHIFT)
    return [band, Magnitude("feature", band)]


def attach(chain: Chain, options: dict) -> None:
    attach_picker(chain, options, feature_stages(chain.ecg), PERCENT, FLOOR_UV, squared=False)
