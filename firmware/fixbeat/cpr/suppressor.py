"""Suppresses the part of the artifact that does not repeat: no two compressions are quite alike.

The canceller's residual is split into five bands, and a gate from 0 to 1 says how much of each is artifact. A small
fitted network sets the gates from levels: of the bands, of the periodic artifact and of the QRS activity, each now
and over the last 8 s. So it clears the low bands under VF, and the high bands between QRS complexes. It sees only
ratios of levels, so the signal's scale does not matter. Gates stay within 0 and 1, so it cannot diverge.
"""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ptr16, ptr32
from fixbeat.cpr.canceller import RING_MASK

REACH_FRAMES = const(11)  # of the low-pass filters, to each side
SPEED_Q4 = const(3)  # how far an envelope moves toward its signal in a frame
MEMORY_FRAMES = const(256)

BANDS = const(5)
_LEVELS = const(7)  # the bands, the periodic artifact and the activity
HIDDEN = const(6)

_SIGNALS = const(0)  # slots of `state`, each the first of _LEVELS: this frame's values, µV
_ENVELOPES = const(7)  # Q4 µV
_MEANS = const(14)  # of the envelopes' logarithms, Q14 octaves
_COUNT = const(21)  # of frames in the means; saturates
_INPUTS = const(22)  # of the network, Q8: each level against its mean,
_CONTRASTS = const(29)  # each mean against the next,
_STEP = const(35)  # the canceller's step,
_UNITS = const(36)  # and the hidden units
_BIASES = const(42)  # the last slots hold the bias of each hidden unit and gate, Q16

_TAPS = const(0)  # parts of `model`, offset by SHORT_ZERO: four low-pass filters side by side, centre tap first, Q12
_WEIGHTS = const(48)  # for each hidden unit and then each gate: its weights in Q8


def new_state(biases_q16: list[int]) -> ptr32:
    return array("i", [0] * _BIASES + biases_q16)


@micropython.viper
def suppress(
    state: ptr32, model: ptr16, residual: ptr32, ramp: ptr16, slot: int, periodic: int, activity: int, step: int
) -> int:
    """The artifact in frame `slot` of the ring `residual`, in µV.

    Safe for a residual within 2**16 and other levels within 2**18: bands stay within 2**17, inputs within 2**13, and
    the tests bound the network's sums from its weights. Shifts round down.
    """
    zero = int(SHORT_ZERO)
    mask = int(RING_MASK)
    below = 0  # a band is what one low-pass lets through and the one before it does not
    for band in range(BANDS - 1):
        k = _TAPS + band
        low = residual[slot] * (model[k] - zero)
        for j in range(1, REACH_FRAMES + 1):
            k += BANDS - 1
            low += (residual[(slot - j) & mask] + residual[(slot + j) & mask]) * (model[k] - zero)
        state[_SIGNALS + band] = (low - below) >> 12
        below = low
    state[_SIGNALS + 4] = residual[slot] - (below >> 12)
    state[_SIGNALS + 5] = periodic
    state[_SIGNALS + 6] = activity

    if state[_COUNT] < MEMORY_FRAMES:
        state[_COUNT] += 1
    share = 4096 // state[_COUNT]
    for j in range(_LEVELS):
        x = state[_SIGNALS + j]
        x = (x if x > 0 else 0 - x) << 4
        if j < _LEVELS - 1:  # the activity must mark the QRS sharply, so it alone is not smoothed
            x = state[_ENVELOPES + j] + ((x - state[_ENVELOPES + j]) * SPEED_Q4 >> 4)
            state[_ENVELOPES + j] = x
        # The logarithm: count the octaves, and take what is left as a straight line.
        x = (x + 16) << 4
        octaves = -256
        while x >= 4096:
            x >>= 4
            octaves += 1024
        while x >= 512:
            x >>= 1
            octaves += 256
        x += octaves
        mean = state[_MEANS + j] + ((((x << 6) - state[_MEANS + j]) * share) >> 12)
        state[_MEANS + j] = mean
        state[_INPUTS + j] = x - (mean >> 6)
        if j:
            state[_CONTRASTS - 1 + j] = (state[_MEANS - 1 + j] - mean) >> 6
    state[_STEP] = step

    artifact = 0
    k = _WEIGHTS
    for unit in range(HIDDEN + BANDS):
        end = _UNITS if unit < HIDDEN else _UNITS + HIDDEN
        x = state[_BIASES + unit]
        j = _INPUTS
        while j < end:
            x += (model[k] - zero) * state[j] + (model[k + 1] - zero) * state[j + 1]
            k += 2
            j += 2
        if unit < HIDDEN:
            state[_UNITS + unit] = x >> 8 if x > 0 else 0
        else:
            x = 128 + (x >> 11)  # the ramp serves as the S-curve, over sums from -4 to 4
            if x > 0:
                artifact += (state[_SIGNALS - HIDDEN + unit] * ramp[x if x < 256 else 256]) >> 12
    return artifact
