"""Tells a user whose file plainly holds chest compressions that there is a flag for them.

The firmware's finder would slow every run down, and need compiling. So a spectrum picks the few stretches that look
most like compressions, which in most files is none, and the finder runs on those alone, as plain Python.
"""

import numpy as np

from fixbeat_sim.engines.job import Job
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, MISSING, Floats, Ints

_LOOK_S = 2 * 3600  # no resuscitation lasts longer
_FRAME_SAMPLES = 8
_WINDOW_SAMPLES = 2048  # 8.2 s
_RATES_PER_MIN = (75, 135)
_LEAST_SHARE = 0.4  # of the power, at one of those rates
_TRIES = 5
_JUDGEMENT_SAMPLES = 64
_PLAIN_ODDS = 2.2  # the finder's mean natural log-odds over two windows, after one to settle


def hint_at_compressions(job: Job) -> None:
    """Add a notice to a job that has no source of compressions, if it needs one."""
    if job.config["cpr"].get("source") or job.samples < 3 * _WINDOW_SAMPLES:
        return
    raw = job.inputs(_LOOK_S)[0]
    shares = np.convolve(_shares_at_one_rate(raw), np.ones(3) / 3, "valid")
    for _ in range(_TRIES):
        best = int(shares.argmax())
        if shares[best] < _LEAST_SHARE:
            return
        if _mean_odds(raw[best * _WINDOW_SAMPLES :][: 3 * _WINDOW_SAMPLES]) >= _PLAIN_ODDS:
            job.notices.append(
                f"there seem to be chest compressions, as at {(best + 1.5) * _WINDOW_SAMPLES / FS_HZ:.0f} s, "
                "and they pass for beats; --find-compressions filters them out"
            )
            return
        shares[max(best - 2, 0) : best + 3] = 0


def _shares_at_one_rate(raw: Ints) -> Floats:
    """For each window: the largest share of its power, wander aside, that lies at one rate of compressions."""
    windows = raw[: len(raw) // _WINDOW_SAMPLES * _WINDOW_SAMPLES].reshape(-1, _WINDOW_SAMPLES)
    frames = windows.reshape(len(windows), -1, _FRAME_SAMPLES).astype(np.float32) @ np.ones(_FRAME_SAMPLES, np.float32)
    frames -= frames.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(frames * np.hanning(frames.shape[1]))) ** 2
    per_min = 60 * np.fft.rfftfreq(frames.shape[1], _FRAME_SAMPLES / FS_HZ)
    rates = np.flatnonzero((per_min > _RATES_PER_MIN[0]) & (per_min < _RATES_PER_MIN[1]))
    peaks = (power[:, rates - 1] + power[:, rates] + power[:, rates + 1]).max(axis=1)
    return np.where((windows == MISSING).any(axis=1), 0, peaks / (power[:, per_min > 40].sum(axis=1) + 1))


def _mean_odds(raw: Ints) -> float:
    chain = load("cpython", "fixbeat.chain").Chain(_JUDGEMENT_SAMPLES)
    load("cpython", "fixbeat.filters").attach(chain, {})
    module = load("cpython", "fixbeat.cpr.finder")
    finder = module.Finder()
    odds_q8 = []
    for block in raw.reshape(-1, _JUDGEMENT_SAMPLES):
        np.frombuffer(chain.raw, np.int32)[:] = block
        chain.process(len(block))
        module.find(finder, chain.ecg, chain.aux, len(block))
        odds_q8.append(finder.network.scores[0])
    return float(np.mean(odds_q8[len(odds_q8) // 3 :])) / 256
