"""What the firmware makes of each beat of a recording."""

from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from networks import Array

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts

_TAIL_SAMPLES = 200  # lets the last beat out

_heartbeats = load("jit", "fixbeat.beats.heartbeats")
_follow = _heartbeats.follow
_atrial = load("jit", "fixbeat.alarms.atrial")
_check_atria, _pass_time = _atrial.check_atria, _atrial.pass_time


@dataclass
class Seen:
    """A row for each beat that the firmware reports. Nothing here depends on either network's weights."""

    times_s: Array  # of the R peak
    rr: Array
    strange: Array
    p_likeness: Array
    p_size: Array
    inputs: Array  # of the network that tells the kinds


def see(signal_mv: Array) -> Seen:
    """Run the filters, the detector and the beats. The alarms cast no doubt, so the fit does not depend on theirs."""
    raw_uv = to_microvolts(np.pad(signal_mv, (0, _TAIL_SAMPLES), "edge"))
    chain = load("jit", "fixbeat.chain").Chain(len(raw_uv))
    load("jit", "fixbeat.filters").attach(chain, {})
    load("jit", "fixbeat.detectors").attach(chain, {})
    np.frombuffer(chain.raw, np.int32)[:] = raw_uv
    chain.process(len(raw_uv))
    ecg, peaks = (np.frombuffer(chain.streams[name], np.int32) for name in ("ecg", "peaks"))
    rows = _beat_by_beat(_heartbeats.Heart(), np.zeros(chain.history_samples, np.uint16), ecg, peaks)
    peak, rr, strange, p_likeness, p_size = rows[:, :5].T.copy()
    return Seen((peak - chain.lags["peaks"]) / FS_HZ, rr, strange, p_likeness, p_size, rows[:, 5:].astype(np.int16))


@numba.njit
def _beat_by_beat(heart: Any, history: Array, ecg: Array, peaks: Array) -> Array:
    """The inputs last only until the next beat, so the blocks are too short to hold two."""
    block = 32
    rows = np.zeros((np.count_nonzero(peaks), 5 + len(heart.judge.inputs)), np.int32)
    doubt, out = np.zeros(block, np.int32), np.zeros(block, np.int32)
    outputs = (out, out, out, out, out, out, out, out, out, out)
    found = 0
    for start in range(0, len(ecg) - block, block):
        if _follow(heart, history, block, ecg[start:], peaks[start:], doubt, *outputs):
            judge, row = heart.judge, rows[found]
            row[0], row[1], row[2] = heart.last_peak - 1, heart.rr_samples, judge.strange
            row[3], row[4] = judge.likeness.p_wave_q8, judge.likeness.normal_p_size
            for k in range(len(judge.inputs)):
                row[5 + k] = judge.inputs[k]
            found += 1
    return rows[:found]


def af_inputs(seen: Seen, kinds: Array) -> tuple[Array, Array]:
    """The numbers of the beats at which the firmware asks the `af` network, and a row of inputs for each."""
    elapsed = np.rint(np.diff(seen.times_s, prepend=0) * FS_HZ).astype(np.int32)
    beats = np.column_stack([elapsed, seen.rr, kinds, seen.strange, seen.p_likeness, seen.p_size]).astype(np.int32)
    asked, inputs = _interval_by_interval(_atrial.Atria(), beats)
    return np.flatnonzero(asked), inputs[asked]


@numba.njit
def _interval_by_interval(atria: Any, beats: Array) -> tuple[Array, Array]:
    asked, inputs = np.zeros(len(beats), np.bool_), np.zeros((len(beats), len(atria.inputs)), np.int16)
    for number, beat in enumerate(beats):
        _pass_time(atria, beat[0])
        asked[number] = _check_atria(atria, beat[1], beat[2], beat[3], beat[4], beat[5])
        for k in range(len(atria.inputs)):
            inputs[number, k] = atria.inputs[k]
    return asked, inputs
