"""A beat's outline and measures, and the distances between two beats. A shape is one vector that holds them all."""

import numpy as np

from fixbeat_sim.reference.arithmetic import log2, square_root
from fixbeat_sim.reference.model import Signal

P_WAVE, QRS, T_WAVE = slice(0, 10), slice(10, 38), slice(38, 45)
ONSET, ENDING = slice(10, 21), slice(27, 38)
SIZE, WIDTH, SPREAD, SHARPNESS, DISCORD = range(45, 50)
BEFORE_SAMPLES, AFTER_SAMPLES = 88, 90

_QRS_OFFSETS = np.arange(-26, 30, 2)  # in samples from the centre
_T_OFFSETS = np.arange(32, 74, 6)
_P_RAMP = np.arange(-9, 10, 2)


def magnify(samples_uv: Signal) -> tuple[Signal, int]:
    """The samples around a peak, scaled to a complex 1024 high; and its true height."""
    complex_uv = samples_uv[BEFORE_SAMPLES - 24 : BEFORE_SAMPLES + 25]
    low, high = int(complex_uv.min()), int(complex_uv.max())
    gain_q8 = (1024 << 8) // max(high - low, 16)
    return ((samples_uv - (high + low >> 1)) * gain_q8 >> 8).clip(-4095, 4095), high - low


def find_centre(window: Signal) -> int:
    offsets = np.arange(-22, 23)
    power = (window[BEFORE_SAMPLES + offsets + 2] - window[BEFORE_SAMPLES + offsets - 2]) ** 2
    total = int(power.sum()) + 1
    return BEFORE_SAMPLES + min(max((int(power @ offsets) + total // 2) // total, -16), 16)


def measure(window: Signal, centre: int, height_uv: int) -> tuple[Signal, int]:
    """The shape around `centre`, and the noise before it."""
    qrs = window[centre + _QRS_OFFSETS] + window[centre + _QRS_OFFSETS + 1] >> 1
    level = qrs.sum() // len(qrs)
    t_wave = window[centre + _T_OFFSETS - 1] + window[centre + _T_OFFSETS + 1] >> 1
    p_wave = window[centre - 58 : centre - 18].reshape(-1, 4).sum(axis=1) >> 2
    p_wave -= (33 * p_wave.sum() + (p_wave @ _P_RAMP) * _P_RAMP + 165) // 330  # its least-squares line
    energy = 1024 + int(((qrs - level) ** 2).sum())
    outline = np.concatenate([p_wave, qrs - level, t_wave - level]) * ((4096 << 10) // square_root(energy)) >> 10
    outline = outline.clip(-4096, 4096)

    size = log2(energy) >> 1
    power = (window[centre + _QRS_OFFSETS + 1] - window[centre + _QRS_OFFSETS - 1]) ** 2 >> 4
    steepness = log2(1 + power.sum())
    spread = log2(1 + power @ (1 + np.abs(_QRS_OFFSETS))) - steepness
    noise, bends = (log2(np.abs(np.diff(window[at : at + 44 : 2], 2)).sum() + 16) for at in (centre - 66, centre - 22))
    raised = outline - (outline[QRS][:2].sum() >> 1)
    discord = (raised[QRS][4:-6].sum() >> 8) * (raised[T_WAVE][1:].sum() >> 4) >> 6
    measures = [size + log2(height_uv) - 2560, size - steepness // 2 - 512, spread, bends - steepness // 2]
    return np.concatenate([outline, measures, [min(max(discord, -512), 512)]]), noise - size


def squared(differences: Signal) -> int:
    return int(differences @ differences) >> 8


def apart(distance: int) -> int:
    return log2(distance + 128) - 7 * 256


def qrs_distance(beat: Signal, other: Signal, slide: int = 0) -> int:
    return squared(beat[12 + slide : 36 + slide] - other[12:36])


def best_slide(beat: Signal, other: Signal) -> int:
    """The nearest local minimum of the distance within two points, looking left first."""
    distances = {slide: qrs_distance(beat, other, slide) for slide in range(-2, 3)}
    for side in (-1, 1):
        if distances[side] < distances[0]:
            return 2 * side if distances[2 * side] < distances[side] else side
    return 0


def slopes_apart(beat: Signal, normal: Signal) -> int:
    steps = np.diff(beat[QRS] - normal[QRS]) >> 2
    return apart(int(steps @ steps) >> 4) - apart(squared(np.diff(normal[QRS])))


def p_waves(beat: Signal, normal: Signal) -> tuple[int, int]:
    """The correlation of the two P waves' slopes in Q8, and the size of the normal one."""
    own, usual = np.diff(beat[P_WAVE]), np.diff(normal[P_WAVE])
    norms = square_root(int(own @ own) + 1024) * square_root(int(usual @ usual) + 1024)
    return int(own @ usual) // (norms >> 8), apart(int(usual @ usual) >> 5)
