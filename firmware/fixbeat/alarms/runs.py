"""Is there a fast run of ventricular beats? The alarm `vt`.

Counting labels would let one doubtful beat hide a run. So a small network looks at the last five beats together, and
says whether the last three, and the last four, are all ventricular. tools/fitting/fit_runs.py fits it.
"""

from micropython import const

from fixbeat.alarms.run_weights import TABLE
from fixbeat.arithmetic import clamp, log2_q8
from fixbeat.beats.beat import Beat
from fixbeat.beats.rate import Intervals, per_minute, remember
from fixbeat.buffers import ints
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

SEEN_BEATS = const(5)
USUAL_BEATS = const(24)  # the span of the running means
ODDS_LIMIT_Q8 = const(1536)

_PER_BEAT = const(4)  # inputs
_ODDS = const(0)  # for each beat, newest first
_OVER_USUAL_INTERVAL = const(1)
_OVER_USUAL_HEIGHT = const(2)
_HEIGHT_STEP = const(3)
_USUAL_ODDS = const(SEEN_BEATS * _PER_BEAT)  # and then once
_USUAL_INTERVAL = const(_USUAL_ODDS + 1)
_LEAST_ODDS = const(_USUAL_ODDS + 2)
_LIKELY_Q8 = const(128)  # the run's log-odds. Above this, it has grown by a beat,
_SURE_Q8 = const(384)  # and above this, it needs no further beat to confirm it
_HOLD_BEATS = const(5)


class Look(Record):
    """What is known of one beat."""

    def __init__(self) -> None:
        self.interval = 0  # logarithms, in Q8
        self.height = 0
        self.odds_q8 = 0  # that it is ventricular, taken by itself


class Run(Record):
    def __init__(self, limits: dict) -> None:
        self.limit_bpm = limits["vt_bpm"]
        self.needed_beats = limits["vt_beats"]
        self.latest = Look()
        self.usual = Look()  # running means over the beats that look normal
        self.usual_beats = 0
        self.inputs = ints(_LEAST_ODDS + 1)
        self.network = Network(TABLE)
        self.odds_q8 = 0  # its answer
        self.beats = 0  # in the run, up to one more than are needed
        self.within = Intervals(limits["vt_beats"] - 1)
        self.hold_beats = 0  # the alarm stands while this is above 0


def _describe(run: Run, rr_samples: int, height_uv: int, odds_q8: int) -> None:
    """Put a beat at the front of the network's inputs, and let the oldest drop out."""
    beat, usual, inputs = run.latest, run.usual, run.inputs
    height_before = beat.height
    beat.interval = log2_q8(rr_samples)
    beat.height = log2_q8(height_uv)
    beat.odds_q8 = clamp(odds_q8, -ODDS_LIMIT_Q8, ODDS_LIMIT_Q8)
    if odds_q8 < 0 or run.usual_beats == 0:
        run.usual_beats = beats = min(run.usual_beats + 1, USUAL_BEATS)
        usual.interval += (beat.interval - usual.interval + beats // 2) // beats
        usual.height += (beat.height - usual.height + beats // 2) // beats
        usual.odds_q8 += (beat.odds_q8 - usual.odds_q8 + beats // 2) // beats

    for k in range(_USUAL_ODDS - 1, _PER_BEAT - 1, -1):
        inputs[k] = inputs[k - _PER_BEAT]
    inputs[_ODDS] = beat.odds_q8
    inputs[_OVER_USUAL_INTERVAL] = beat.interval - usual.interval
    inputs[_OVER_USUAL_HEIGHT] = beat.height - usual.height
    inputs[_HEIGHT_STEP] = abs(beat.height - height_before)
    inputs[_USUAL_ODDS] = usual.odds_q8
    inputs[_USUAL_INTERVAL] = usual.interval
    inputs[_LEAST_ODDS] = min(inputs[_ODDS], inputs[_PER_BEAT], inputs[2 * _PER_BEAT], inputs[3 * _PER_BEAT])


def check_run(run: Run, beat: Beat) -> bool:
    """Whether the alarm stands after one more beat. A run's rate is that between its last `needed_beats`."""
    _describe(run, beat.rr_samples, beat.height_uv, beat.odds_q8)
    standardise(run.network, run.inputs)
    evaluate(run.network)
    judged_beats = min(run.needed_beats, 4)
    run.odds_q8 = run.network.scores[judged_beats - 3]
    run.beats = clamp(run.beats + 1, judged_beats, run.needed_beats + 1) if run.odds_q8 > _LIKELY_Q8 else 0
    remember(run.within, beat.rr_samples)
    fast = run.within.count == run.needed_beats - 1 and per_minute(run.within, run.within.count) > run.limit_bpm
    long = run.beats > run.needed_beats or (run.beats == run.needed_beats and run.odds_q8 > _SURE_Q8)
    if fast and (long or (run.beats > 0 and run.hold_beats > 0)):
        run.hold_beats = _HOLD_BEATS
    elif run.hold_beats > 0:
        run.hold_beats -= 1
    return run.hold_beats > 0


def forget_run(run: Run) -> None:
    run.beats = run.within.count = run.hold_beats = 0
