"""What the usual amplifier does to an ECG."""

import numpy as np

from fixbeat_sim.formats import Floats


def through_ad8232(signal: Floats, fs: float) -> Floats:
    """The data sheet's cardiac monitor: two poles of high-pass at 0.5 Hz, and two of low-pass at 40 Hz.

    Both are taken as Butterworth filters, which have settled on the first sample. Invalid samples count as that one.
    """
    from scipy.signal import butter, sosfilt

    sections = np.vstack([butter(2, 0.5, "highpass", fs=fs, output="sos"), butter(2, 40, fs=fs, output="sos")])
    return np.asarray(sosfilt(sections, np.nan_to_num(signal - signal[0])))
