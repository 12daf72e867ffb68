"""Are the alarms that follow from the beats raised where the reference beats call for them, at the default limits?"""

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import Floats
from fixbeat_sim.outcome import Alarm
from fixbeat_tools.scoring.records import Annotations
from fixbeat_tools.scoring.table import Row, percent

Counts = tuple[int, int, int, int]  # reference episodes, those met by an alarm, alarms, those that meet an episode

KINDS = ("vt", "bradycardia", "tachycardia")
_AVERAGED_INTERVALS = load("cpython", "fixbeat.beats.rate").AVERAGED_INTERVALS
_SLOW_INTERVALS = load("cpython", "fixbeat.beats.rate").QUICK_INTERVALS
_APART_S = 10  # reference beats this far apart belong to separate episodes
_SLACK_S = 2


def of_record(annotations: Annotations, raised: list[Alarm]) -> list[Counts]:
    """The counts for an annotated record. Flutter has no reference beats, so an alarm that starts in it is left out."""
    beats_s, symbols = annotations.beats()
    alarms = [alarm for alarm in raised if not annotations.in_flutter(np.array([alarm.start]))[0]]
    return count(beats_s, np.isin(symbols, ["V", "E"]), alarms)


def count(beats_s: Floats, ventricular: NDArray[np.bool_], alarms: list[Alarm]) -> list[Counts]:
    """The counts for each of KINDS, from the reference beats and the alarms raised."""
    limits = load("cpython", "fixbeat.alarms.limits").DEFAULTS
    in_run = np.convolve(np.append(ventricular, 0), np.ones(limits["vt_beats"]))[: len(beats_s)] == limits["vt_beats"]
    calls = {
        "vt": in_run & (_rate_bpm(beats_s, limits["vt_beats"] - 1) > limits["vt_bpm"]),
        "bradycardia": _rate_bpm(beats_s, _SLOW_INTERVALS) < limits["bradycardia_bpm"],
        "tachycardia": _rate_bpm(beats_s, _AVERAGED_INTERVALS) > limits["tachycardia_bpm"],
    }
    return [_overlap(beats_s[calls[kind]], [alarm for alarm in alarms if alarm.kind == kind]) for kind in KINDS]


def rows(totals: list[list[int]]) -> list[Row]:
    return [
        {
            "alarm": kind,
            "episodes": episodes,
            "se": percent(met, episodes),
            "raised": raised,
            "ppv": percent(true, raised),
        }
        for kind, (episodes, met, raised, true) in zip(KINDS, totals, strict=True)
    ]


def _rate_bpm(beats_s: Floats, intervals: int) -> Floats:
    """At each beat, over the last `intervals`, in whole bpm as the monitor shows it; NaN before there are so many."""
    earlier_s = np.append(np.full(intervals, np.nan), beats_s)[: len(beats_s)]
    return np.rint(60 * intervals / (beats_s - earlier_s))


def _overlap(calls_s: Floats, alarms: list[Alarm]) -> Counts:
    episode = np.cumsum(np.diff(calls_s, prepend=-np.inf) > _APART_S)
    met = [set(episode[(calls_s > alarm.start - _SLACK_S) & (calls_s < alarm.end + _SLACK_S)]) for alarm in alarms]
    return len(set(episode)), len(set().union(*met)), len(alarms), sum(map(bool, met))
