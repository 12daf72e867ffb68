"""A beat's outline and measures, as one vector."""

import numpy as np

from fixbeat_sim.reference.arithmetic import log2_q8, square_root
from fixbeat_sim.reference.model import Signal

QRS, T_WAVE = slice(10, 38), slice(38, 45)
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
    """The outline around `centre` with its size, width, spread, sharpness and discord; and the noise before it."""
    qrs = window[centre + _QRS_OFFSETS] + window[centre + _QRS_OFFSETS + 1] >> 1
    level = qrs.sum() // len(qrs)
    t_wave = window[centre + _T_OFFSETS - 1] + window[centre + _T_OFFSETS + 1] >> 1
    p_wave = window[centre - 58 : centre - 18].reshape(-1, 4).sum(axis=1) >> 2
    p_wave -= (33 * p_wave.sum() + (p_wave @ _P_RAMP) * _P_RAMP + 165) // 330  # its least-squares line
    energy = 1024 + int(((qrs - level) ** 2).sum())
    outline = np.concatenate([p_wave, qrs - level, t_wave - level]) * ((4096 << 10) // square_root(energy)) >> 10
    outline = outline.clip(-4096, 4096)

    size = log2_q8(energy) >> 1
    power = (window[centre + _QRS_OFFSETS + 1] - window[centre + _QRS_OFFSETS - 1]) ** 2 >> 4
    steepness = log2_q8(1 + power.sum())
    spread = log2_q8(1 + power @ (1 + np.abs(_QRS_OFFSETS))) - steepness
    noise, bends = (
        log2_q8(np.abs(np.diff(window[at : at + 44 : 2], 2)).sum() + 16) for at in (centre - 66, centre - 22)
    )
    raised = outline - (outline[QRS][:2].sum() >> 1)
    discord = (raised[QRS][4:-6].sum() >> 8) * (raised[T_WAVE][1:].sum() >> 4) >> 6
    measures = [size + log2_q8(height_uv) - 2560, size - steepness // 2 - 512, spread, bends - steepness // 2]
    return np.concatenate([outline, measures, [min(max(discord, -512), 512)]]), int(noise - size)
