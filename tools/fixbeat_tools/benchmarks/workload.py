"""The signal that a board is timed on: sinus rhythm, under steady compressions if the CPR filter is on."""

import numpy as np

from fixbeat_sim.engines.base import Config
from fixbeat_sim.formats import FS_HZ, Ints
from fixbeat_sim.synthetic.cpr import acceleration, artifact, instants
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.synthetic.rhythms import wander

HEART_RATE_BPM = 75
COMPRESSIONS_PER_MIN = 110
_SECONDS = 16
_ECG_SCALE = 0.7  # with the artifact, this stays inside the AD8232's range of 1.5 mV either way
_ARTIFACT_MV = 0.3
_NOISE_MV = 0.2
_COUNTS_PER_G = 16_000
_PRESSED_G = 0.3


def signal(config: Config, noisy: bool = False) -> tuple[Ints, Ints]:
    """The streams `raw` and `aux`, in the form that the config's source of compressions gives."""
    signal_mv = _ECG_SCALE * sinus(_SECONDS, HEART_RATE_BPM)[0]
    if noisy:  # in the band of the QRS complex, where it gives the detector the most candidates to judge
        signal_mv += _NOISE_MV * wander(_SECONDS, 30, np.random.default_rng(0))
    aux = np.zeros(len(signal_mv), np.int32)
    if source := config.get("cpr", {}).get("source"):
        instants_s = instants(0.2, _SECONDS, COMPRESSIONS_PER_MIN)
        signal_mv += artifact(instants_s, _SECONDS, _ARTIFACT_MV)
        acceleration_g = acceleration(instants_s, _SECONDS)
        if source == "marks":
            aux[(instants_s * FS_HZ).astype(int)] = 1
        elif source != "ecg":
            aux[:] = acceleration_g > _PRESSED_G if source == "switch" else acceleration_g * _COUNTS_PER_G
    return np.rint(1000 * signal_mv).astype(np.int32), aux
