"""The first look at a candidate: where is its R peak, and is it like anybody's QRS complex?

Sizes are logarithms, 256 to the octave, so that a ratio is a difference. Scores are natural log-odds in Q8.
"""

from micropython import const

from fixbeat.arithmetic import blend, log2_q8
from fixbeat.buffers import ints
from fixbeat.detectors.adaptive.envelope import LOOK_SAMPLES, RING_MASK, Past
from fixbeat.detectors.adaptive.waves import grid, roughness, sample, summit
from fixbeat.network import Network, evaluate
from fixbeat.records import Record

TYPICAL_SIZE = const(2304)  # the envelope of a QRS complex of about 0.5 mV
TRAITS = const(12)

_GROUND_SAMPLES = const(25)  # the ECG this far to either side is what a wave stands on
_SPIKE_EDGE = const(540)  # only a pacemaker's spike has this much more edge than size

# The network's inputs
_SIZE = const(0)
_SIZE_OVER_LOUDEST = const(1)
_SIZE_OVER_MEAN = const(2)
_SHARPNESS = const(3)
_EDGE = const(4)
_MUSCLE_NOISE = const(5)
_SLOPES = const(6)  # 28 of them
_ENVELOPE = const(34)  # 10 points


class Candidate(Record):
    def __init__(self) -> None:
        self.waiting = False  # for the judge
        self.height_uv = 0  # of its hill
        self.size = 0  # the same as a logarithm
        self.sharpness = 0  # the size of its part near 40 Hz
        self.bulk = 0  # the size of its R peak
        self.side = 0  # 256 if that points up, else -256
        self.peak_at = 0  # its place in the rings
        self.shape_at = 0  # the place at which it best fits the usual beat
        self.likeness = 0  # to the usual beat
        self.score = 0  # by the first network
        self.traits = ints(TRAITS)  # that network's last layer


class Look(Record):
    def __init__(self, table: bytes) -> None:
        self.network = Network(table)
        # Close together on the QRS complex, and wide apart on the waves round it
        before = [-78, -64, -52, -42, -34, -28, -23, -19, -16, -13, -10, -8, -6, -4, -2, -1]
        self.ecg_grid = grid(before + [0, 1, 2, 4, 6, 8, 10, 13, 16, 19, 23, 27, 32])
        self.envelope_grid = grid([-72, -58, -46, -36, -26, -17, -9, 9, 17, 26])
        self.loudest_q2 = 0  # the size of the tallest recent hill


def fade_loudest(look: Look, samples: int) -> None:
    """By an octave in 4 s."""
    look.loudest_q2 = max(look.loudest_q2 - samples, 0)


def examine(look: Look, past: Past, usual_side: int, new: Candidate) -> None:
    """Measure and score the hill that `past` has just announced."""
    ecg, inputs = past.ecg, look.network.inputs
    hill_at = past.now - LOOK_SAMPLES
    centre = summit(past.band, hill_at - 8, hill_at + 8, 0, 0)
    new.height_uv = past.hill_uv
    new.size = size = log2_q8(past.hill_uv)
    new.sharpness = log2_q8(roughness(ecg, centre, 2))
    edge = log2_q8(roughness(ecg, centre, 1)) - size  # the share of its very fastest part
    _find_peak(past, centre, edge > _SPIKE_EDGE, usual_side, new)
    look.loudest_q2 = max(look.loudest_q2, size << 2)

    inputs[_SIZE] = (size - TYPICAL_SIZE) >> 1
    inputs[_SIZE_OVER_LOUDEST] = size - (look.loudest_q2 >> 2)  # a P or T wave has a taller neighbour
    inputs[_SIZE_OVER_MEAN] = size - log2_q8(past.mean_uv + 1) - 256
    inputs[_SHARPNESS] = new.sharpness - size - 768
    inputs[_EDGE] = edge
    muscle_noise = roughness(ecg, centre - 20, 2) + roughness(ecg, centre + 20, 2)
    inputs[_MUSCLE_NOISE] = log2_q8(muscle_noise) - new.sharpness
    # The wave is turned so that its sharpest corner points up, which makes an inverted lead the same to the network.
    turn = 1 if past.band[centre & RING_MASK] > 0 else -1
    sample(ecg, centre, look.ecg_grid, 28, past.hill_uv, turn, inputs, _SLOPES)
    sample(past.envelope, hill_at, look.envelope_grid, 10, past.hill_uv, 0, inputs, _ENVELOPE)
    new.score = evaluate(look.network)
    blend(new.traits, look.network.second, TRAITS, 256)


def _find_peak(past: Past, centre: int, spiked: bool, usual_side: int, new: Candidate) -> None:
    """The band peaks at the sharpest corner. The R peak of a wide beat is elsewhere: furthest from the ground."""
    ecg = past.ecg
    ground = (ecg[(centre - _GROUND_SAMPLES) & RING_MASK] + ecg[(centre + _GROUND_SAMPLES) & RING_MASK]) >> 1
    # Lean to the usual side, and at first to R, or the mark would hop between an R and an S of one size.
    lean = 48 + (usual_side >> 1)
    if spiked:  # a paced QRS complex follows its spike
        new.peak_at = summit(ecg, centre + 5, past.now - LOOK_SAMPLES + 22, ground, lean) & RING_MASK
    else:
        new.peak_at = summit(ecg, centre - 14, centre + 10, ground, lean) & RING_MASK
    new.bulk = log2_q8(abs(ecg[new.peak_at] - ground) + 8)
    new.side = 256 if ecg[new.peak_at] >= ground else -256
