"""The part of the default detector that knows nothing of the patient: every hill of a signal, and its first score."""

from itertools import accumulate

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.arithmetic import log2_q8
from fixbeat_sim.reference.model import Signal

LOOK, JUDGE = 40, 88  # samples from a hill to its first look, and from its R peak to the verdict
TYPICAL = 2304

_weights = load("cpython", "fixbeat.detectors.adaptive.weights")
_HILL = 10
_MARGIN = 256
_ECG_GRID = [-78, -64, -52, -42, -34, -28, -23, -19, -16, -13, -10, -8, -6, -4, -2, -1]
_ECG_GRID += [0, 1, 2, 4, 6, 8, 10, 13, 16, 19, 23, 27, 32]
_ENVELOPE_GRID = [-72, -58, -46, -36, -26, -17, -9, 9, 17, 26]


def look_network(inputs: Signal) -> tuple[Signal, Signal]:
    """The scores and the traits."""
    _, traits, scores = network.activations(_weights.LOOK_TABLE, inputs)
    return scores[:, 0], traits


def judge_network(inputs: Signal) -> int:
    return int(network.activations(_weights.JUDGE_TABLE, inputs)[-1][0])


def squashed(values: Signal, scale: Signal | int) -> Signal:
    return 512 * values // (np.abs(values) + scale)


def _undelayed(signal: Signal, delay: int) -> Signal:
    """Indexed by the ECG's time. Times before the start are negative, and so reach the values at the end."""
    return np.roll(np.pad(signal, (0, 2 * _MARGIN)), -delay)


def _tops(feature: Signal) -> Signal:
    """Where the envelope rises to at least 24 µV and is not passed within 10 samples."""
    tops: list[int] = []
    for at in np.flatnonzero((np.diff(feature, prepend=0) > 0) & (feature >= 24)).tolist():
        if not tops or at > tops[-1] + _HILL:
            tops.append(at)
        elif feature[at] > feature[tops[-1]]:
            tops[-1] = at
    return np.array(tops, np.int64)


class Hills:
    """Each array but the three signals has an entry for each hill."""

    def __init__(self, ecg: Signal, band: Signal, band_delay: int, feature: Signal, feature_delay: int) -> None:
        self.ecg, self.band = _undelayed(ecg, 0), _undelayed(band, band_delay)
        self.envelope = _undelayed(feature, feature_delay)
        tops = _tops(feature) - feature_delay
        self.tops = tops = tops[tops + LOOK < len(ecg)]
        self.heights = self.envelope[tops]
        self.sizes = sizes = log2_q8(self.heights)
        self.loudest = (np.maximum.accumulate(4 * sizes + tops) - tops) // 4
        self.centres = centres = tops - 8 + np.abs(self.band[tops[:, None] + np.arange(-8, 9)]).argmax(axis=1)
        self.sharpness = log2_q8(self._roughness(centres, 2))
        self.edges = log2_q8(self._roughness(centres, 1)) - sizes

        means = np.array(list(accumulate(feature.tolist(), lambda total, value: total + value - total // 256))) // 256
        around = log2_q8(self._roughness(centres - 20, 2) + self._roughness(centres + 20, 2))
        turns = np.where(self.band[centres] > 0, 1, -1)[:, None]
        inputs = [
            *((sizes - TYPICAL) // 2, sizes - self.loudest, sizes - log2_q8(means[tops + LOOK] + 1) - 256),
            *(self.sharpness - sizes - 768, self.edges, around - self.sharpness),
            squashed(turns * np.diff(self.ecg[centres[:, None] + _ECG_GRID]), self.heights[:, None]),
            squashed(self.envelope[tops[:, None] + _ENVELOPE_GRID], self.heights[:, None]),
        ]
        self.scores, self.traits = look_network(np.column_stack(inputs))

    def _roughness(self, centres: Signal, step: int) -> Signal:
        places = centres[:, None, None] + np.arange(-6, 6)[:, None] + step * np.arange(-2, 3)
        return np.asarray(16 + np.abs(self.ecg[places] @ [1, -4, 6, -4, 1]).sum(axis=1))

    def peak(self, hill: int, usual_side: int) -> tuple[int, int]:
        """The time of a hill's R peak, and its height above the ground."""
        centre = int(self.centres[hill])
        first, last = (centre + 5, self.tops[hill] + 22) if self.edges[hill] > 540 else (centre - 14, centre + 10)
        rises = self.ecg[np.arange(first, last + 1)] - (self.ecg[centre - 25] + self.ecg[centre + 25]) // 2
        best = int(np.argmax(640 * np.abs(rises) + (48 + usual_side // 2) * rises))
        return first + best, int(rises[best])
