"""Runs the per-beat stages alone, on peaks that are given rather than detected."""

from types import SimpleNamespace

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.synthetic.ecg import NORMAL, VENTRICULAR, draw_beats

kinds = load("cpython", "fixbeat.alarms.kinds")
GAP, UNSURE, FIBRILLATION = 1, 2, 4  # the signs that cast doubt
STREAMS = ("beats", "rr", "kinds", "labels", "rate", "alarms")


def process(ecg_uv, peaks, doubt=None, mode="jit", cuts=(), clock=0, **limits):
    """The streams for a whole signal, which is cut into blocks at `cuts` and starts at the time `clock`."""
    chain = load(mode, "fixbeat.chain").Chain(len(ecg_uv))
    ints = load(mode, "fixbeat.buffers").ints
    inputs = [chain.ecg, ints(len(ecg_uv)), ints(len(ecg_uv))]
    options = load(mode, "fixbeat.alarms.limits").DEFAULTS | limits
    load(mode, "fixbeat.beats").attach(chain, False, *inputs[1:])
    for time in (
        ("now", "wake", "last_doubt", "last_fibrillation", "gap_start", "last_peak", "last_report") if clock else ()
    ):
        state = chain.stages[0]._heart
        setattr(state, time, getattr(state, time) + clock)
    chain.add_streams({"quality": chain.zeros})  # so that the beats' alarms alone are shown
    load(mode, "fixbeat.alarms").attach(chain, options, False, chain.zeros)
    whole = np.array([ecg_uv, peaks, np.zeros(len(peaks)) if doubt is None else doubt])
    parts = {name: [] for name in STREAMS}
    for block in np.split(whole, sorted(cuts), axis=1):
        count = block.shape[1]
        for buffer, values in zip(inputs, block, strict=True):
            np.frombuffer(buffer, np.int32)[:count] = values
        chain.process(count)
        for name in STREAMS:
            parts[name].append(np.frombuffer(chain.streams[name], np.int32)[:count].copy())
    return {name: np.concatenate(parts[name]) for name in STREAMS}


def heart(intervals_s, labels="", gain=1.0, waves=NORMAL, age=60, tail_s=1.0, doubts=(), **limits):
    """One beat after each interval: normal but where `labels` says V. `doubts` holds (start_s, end_s, bits)."""
    times_s = np.round(np.cumsum(intervals_s) * FS_HZ) / FS_HZ
    seconds = times_s[-1] + tail_s
    ventricular = np.array(list(labels.ljust(len(times_s), "N"))) == "V"
    signal = draw_beats(times_s[~ventricular], seconds, waves) + draw_beats(times_s[ventricular], seconds, VENTRICULAR)
    signal = gain * (signal + np.random.default_rng(0).normal(0, 0.01, len(signal)))
    peaks, doubt = np.zeros((2, len(signal)), int)
    peaks[np.rint(times_s * FS_HZ).astype(int) + age] = age + 1
    for start_s, end_s, bits in doubts:
        doubt[round(start_s * FS_HZ) : round(end_s * FS_HZ)] = bits
    streams = process(np.rint(1000 * signal), peaks, doubt, **limits)
    at = np.flatnonzero(streams["beats"])

    def spans(kind):
        """The (start_s, end_s) of each time that a condition stands."""
        standing = (streams["alarms"] & kinds.bit(kind)) != 0
        return (np.flatnonzero(np.diff(standing, prepend=False, append=False)).reshape(-1, 2) / FS_HZ).tolist()

    return SimpleNamespace(
        drawn_s=times_s,
        times_s=(at - streams["beats"][at] + 1) / FS_HZ,
        decided_s=at / FS_HZ,
        labels="".join("NV"[label] for label in streams["labels"][at]),
        kinds="".join("NVS"[kind] for kind in streams["kinds"][at]),
        rr=streams["rr"][at],
        rate=streams["rate"],
        alarms=streams["alarms"],
        spans=spans,
    )


def at_rate(rate_bpm, beats):
    return [60 / rate_bpm] * beats
