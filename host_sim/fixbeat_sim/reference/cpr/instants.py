"""Models of the sources of compression instants, and of the rate."""

from itertools import accumulate

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.cpr import finder
from fixbeat_sim.reference.model import Signal

_INSTANTS = load("cpython", "fixbeat.cpr.instants")
_SWITCH = load("cpython", "fixbeat.cpr.switch")
_SENSOR = load("cpython", "fixbeat.cpr.sensor")

Event = tuple[int, int]  # the sample at which an instant becomes known, and the instant


def find(signal: Signal, source: str) -> list[Event]:
    """The instants in a source's signal, without echoes."""
    events: list[Event] = []
    for known, instant in {"marks": _marks, "switch": _presses, "channel": _crests, "ecg": finder.find}[source](signal):
        if not events or instant - events[-1][1] >= _INSTANTS.SHORTEST_SAMPLES:
            events.append((known, instant))
    return events


def streams(events: list[Event], samples: int) -> dict[str, Signal]:
    marks, rate = np.zeros((2, samples), np.int64)
    pause = _INSTANTS.PAUSE_SAMPLES
    mean_q4 = 0
    for (known_before, before), (known, instant) in zip([(-pause, 0), *events], events, strict=False):
        marks[known] = 1 + known - instant
        if known - known_before < pause:
            mean_q4 += (16 * (instant - before) - mean_q4) // (4 if mean_q4 else 1)
        else:
            mean_q4 = 0
        rate[known : known + pause] = (60 * 250 * 16 + mean_q4 // 2) // mean_q4 if mean_q4 else 0
    return {"compressions": marks, "compression_rate": rate}


def _marks(aux: Signal) -> list[Event]:
    return [(n, n) for n in np.flatnonzero(aux > 0).tolist()]


def _presses(aux: Signal) -> list[Event]:
    settle = _SWITCH.SETTLE_SAMPLES
    moves = np.where(aux > 0, 1, -1).tolist()
    charge = np.array(list(accumulate(moves, lambda held, move: min(max(held + move, 0), settle), initial=0)))
    settled = np.flatnonzero(charge % settle == 0)
    presses = settled[1:][np.diff(charge[settled]) > 0] - 1
    return [(n, n + 1 - settle) for n in presses.tolist()]


def _follow(signal: Signal, shift: int, start: int = 0) -> Signal:
    """A one-pole low-pass that moves 2**-shift of the way each sample."""
    return np.array(list(accumulate(signal.tolist(), lambda y, x: y + ((x - y) >> shift), initial=start))[1:])


def _crests(aux: Signal) -> list[Event]:
    if len(aux) == 0:
        return []
    signal = aux << 12
    offset = np.concatenate([signal[:1], _follow(signal, 6, int(signal[0]))[:-1]])
    wave = _follow(_follow(_follow(signal - offset, 5), 5), 4)
    roughness = _follow(np.abs(np.diff(signal, prepend=signal[0])), 6)
    events = []
    last, last_interval, run, usual_q4 = -_SENSOR.LONGEST_SAMPLES, 0, 0, 0
    for judged, crest in _candidates(wave.tolist(), (_follow(np.abs(wave), 7) // 2).tolist()):
        swing_q4 = 16 * int(np.ptp(aux[max(last, 0) : judged + 1]))
        interval = min(judged - last, _SENSOR.LONGEST_SAMPLES)
        clear = wave[crest] >= roughness[judged] // 4 and swing_q4 >= max(16 * _SENSOR.LEAST_SWING, usual_q4 // 8)
        steady = interval < _SENSOR.LONGEST_SAMPLES and abs(interval - last_interval) <= interval // 8
        run = run + 1 if clear and steady else 0
        if clear and (run >= _SENSOR.STEADY_RUN or swing_q4 >= 0.4 * usual_q4):
            events.append((judged, crest - _SENSOR.LAG_SAMPLES))
            usual_q4 += (swing_q4 - usual_q4) // 4 if run else 0
        last, last_interval = judged, interval
    return events


def _candidates(wave: list[int], threshold: list[int]) -> list[tuple[int, int]]:
    """When each crest of the wave was over, and where it was. Between two, the wave dips or time runs out."""
    found: list[tuple[int, int]] = []
    armed, crest = True, None
    for n, y in enumerate(wave):
        armed = armed or n - found[-1][0] > _SENSOR.LONGEST_SAMPLES
        if not armed:
            armed = y < -threshold[n]
        elif y > threshold[n] and (crest is None or y > wave[crest]):
            crest = n
        elif crest is not None and (y < wave[crest] - wave[crest] // 4 or n - crest == _SENSOR.OLDEST_SAMPLES):
            found.append((n, crest))
            armed, crest = False, None
    return found
