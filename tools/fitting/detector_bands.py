"""Prints the tables of firmware/fixbeat/detectors/bands.py. They come from formulas; no recording is used."""

import numpy as np

from fixbeat_sim.reference.detectors.features import BAND_SHIFT, band_taps

for name, (low_hz, high_hz, quadrature) in {
    "BAND_10_20": (10, 20, False),
    "QUADRATURE_10_20": (10, 20, True),
    "BAND_10_40": (10, 40, False),
}.items():
    taps = np.rint(band_taps(low_hz, high_hz, quadrature) * 2**BAND_SHIFT).astype(int)
    taps[len(taps) // 2] -= taps.sum()  # so that no offset passes, even after rounding
    print(f"{name} = {taps.tolist()}")
