"""The integer model of the classic filter."""

from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.cpr.instants import Event
from fixbeat_sim.reference.cpr.plan import DELAY_SAMPLES, revisions, waves
from fixbeat_sim.reference.model import Signal

_CLASSIC = load("cpython", "fixbeat.cpr.classic")
_LIMIT_UV = 32767


def settings(options: dict[str, Any]) -> tuple[int, int, int]:
    """The number of harmonics, 2μ in Q16, and the gap limit in samples."""
    return (
        options.get("harmonics", _CLASSIC.HARMONICS),
        options.get("step_q16", _CLASSIC.STEP_Q16),
        options.get("gap_samples", _CLASSIC.GAP_SAMPLES),
    )


def estimate(
    ecg: Signal, events: list[Event], harmonics: int, step_q16: int, gap_samples: int
) -> tuple[Signal, Signal]:
    """The artifact in µV and the amplitude in Q12, lined up with `ecg`."""
    amplitude, phase, artifact = np.zeros((3, len(ecg)), np.int64)
    for revision in revisions(events, gap_samples):
        in_time = (revision.times >= max(revision.known - DELAY_SAMPLES, 0)) & (revision.times < len(ecg))
        amplitude[revision.times[in_time]] = revision.amplitude_q12[in_time]
        phase[revision.times[in_time]] = revision.phase_q16[in_time]

    active = np.flatnonzero(amplitude)
    coefficients_q8 = np.zeros(2 * harmonics, np.int64)
    for n, wave in zip(active, waves(phase[active], harmonics, 1024, 12), strict=True):
        terms = (coefficients_q8 >> 6) * wave
        total_q4 = _saturate(((terms[:harmonics] + terms[harmonics:]) >> 10).sum(), _LIMIT_UV << 4)
        artifact[n] = (total_q4 * amplitude[n] + 0x8000) >> 16
        error = _saturate(ecg[n] - artifact[n], _LIMIT_UV)
        update_q6 = (_saturate((error * step_q16 + 512) >> 10, 4095 << 6) * amplitude[n] + 2048) >> 12
        coefficients_q8 += (update_q6 * wave + 512) >> 10
        coefficients_q8 = np.minimum(np.maximum(coefficients_q8, -_LIMIT_UV << 8), _LIMIT_UV << 8)
    return artifact, amplitude


def _saturate(value: int, limit: int) -> int:
    return min(max(value, -limit), limit)
