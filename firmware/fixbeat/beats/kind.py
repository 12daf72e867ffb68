"""Is this beat normal (N), ventricular (V), or early and from above the ventricles (S)?

Its shape and timing become the inputs of a small network, which tools/fitting/fit_beats.py fits. What is learned about
the heart never depends on the answer, so one wrong answer cannot breed more.
"""

from micropython import const

from fixbeat.arithmetic import clamp, log2_q8, towards
from fixbeat.beats.kind_weights import TABLE
from fixbeat.beats.likeness import Likeness, apart, best_slide, compare, qrs_distance
from fixbeat.beats.shape import WINDOW_SAMPLES, Shape, find_centre, learn_shape, sum_up, trace
from fixbeat.beats.templates import Bank, file_beat, forget_templates, share, vote
from fixbeat.beats.timing import Timing, note_interval
from fixbeat.buffers import ints, ptr32
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

NORMAL = const(0)  # the values of the stream `kinds`
VENTRICULAR = const(1)
SUPRAVENTRICULAR = const(2)

_INPUTS = const(36)
_MANY_BEATS = const(32)
_SLIDABLE = const(26000)  # a beat whose squared distance from the normal one is more has nothing to line up with
_FAMILIAR = const(1300)  # no beat is strange that is less far apart from the common shapes,
_STRANGE = const(2100)  # and every beat is that is farther
_OUTLYING = const(600)  # between the two, it depends on how much the normal beats vary
_ODDS_LIMIT_Q8 = const(5 * 256)  # the most that one beat tells its template
_TEMPLATE_SAY_Q8 = const(128)
_SUPRAVENTRICULAR_Q8 = const(-180)  # below even odds: a missed one spoils the variability, and a false one does not


class Usual(Record):
    """How alike the normal beats are, as running means of fields of `Likeness`. Noise and fibrillation show here."""

    def __init__(self) -> None:
        self.beats = 0  # up to 16
        self.qrs_apart = self.p_apart = self.p_wave_q8 = 0


class Judge(Record):
    def __init__(self) -> None:
        self.window = ints(WINDOW_SAMPLES)  # `magnify` puts the beat here
        self.beat = Shape()
        self.previous = Shape()
        self.noise = 0
        self.seen_beats = 0  # up to _MANY_BEATS
        self.timing = Timing()
        self.bank = Bank()
        self.likeness = Likeness()
        self.usual = Usual()
        self.inputs = ints(_INPUTS)
        self.network = Network(TABLE)
        self.kind = NORMAL  # the answers
        self.odds_q8 = 0  # the natural log of the odds that it is ventricular
        self.strange = False  # much less like the common shapes than normal beats are, as noise is


def forget_heart(judge: Judge) -> None:
    """Start afresh, as with new electrodes."""
    judge.seen_beats = judge.timing.known = 0
    forget_templates(judge.bank)


def _measure(judge: Judge, height_uv: int) -> None:
    """Take the beat's shape from the window, lined up with the normal one if it is anything like that."""
    beat, normal = judge.beat, judge.bank.templates[judge.bank.normal].shape
    centre = find_centre(judge.window)
    size = trace(beat.outline, judge.window, centre)
    slide = best_slide(beat, normal) if judge.seen_beats else 0
    if slide and qrs_distance(beat, slide, normal) < _SLIDABLE:
        centre += 2 * slide  # points are two samples apart
        size = trace(beat.outline, judge.window, centre)
    judge.noise = sum_up(beat, judge.window, centre, size, height_uv)


def _meet(judge: Judge) -> None:
    """With nothing to go by, the first beat is compared with itself, and the heart is taken for an average one."""
    learn_shape(judge.previous, judge.beat, 256)
    learn_shape(judge.bank.templates[0].shape, judge.beat, 256)
    judge.bank.templates[0].interval = judge.timing.interval
    judge.likeness.qrs_apart = judge.usual.beats = 0
    judge.usual.qrs_apart = judge.usual.p_apart = 1000
    judge.usual.p_wave_q8 = 150


def _tell_timing(inputs: ptr32, timing: Timing, normal_interval: int) -> None:
    inputs[0] = timing.interval
    inputs[1] = timing.interval - timing.previous
    inputs[2] = timing.interval - timing.second
    inputs[3] = timing.interval - timing.average
    inputs[4] = timing.interval - normal_interval
    inputs[5] = timing.over_sinus
    inputs[6] = timing.previous_over_sinus
    inputs[7] = log2_q8(min(timing.early_beats, _MANY_BEATS) + 1)
    inputs[8] = log2_q8(timing.jitter_q4 + 32)
    inputs[9] = timing.disorder


def _tell_shape(inputs: ptr32, beat: Shape, normal: Shape) -> None:
    inputs[10] = beat.width
    inputs[11] = beat.spread
    inputs[12] = beat.discord
    inputs[13] = beat.width - normal.width
    inputs[14] = beat.spread - normal.spread
    inputs[15] = beat.sharpness - normal.sharpness
    inputs[16] = beat.size - normal.size
    inputs[17] = abs(beat.size - normal.size)


def _tell_likeness(inputs: ptr32, likeness: Likeness, usual: Usual) -> None:
    inputs[18] = likeness.qrs_apart
    inputs[19] = likeness.previous_qrs_apart
    inputs[20] = likeness.onset_apart
    inputs[21] = likeness.ending_apart
    inputs[22] = likeness.slopes_apart
    inputs[23] = likeness.t_apart
    inputs[24] = likeness.p_apart
    inputs[25] = likeness.p_wave_q8
    inputs[26] = usual.qrs_apart
    inputs[27] = usual.p_apart
    inputs[28] = usual.p_wave_q8


def _tell_company(inputs: ptr32, judge: Judge) -> None:
    """What the beats like this one have done, and how much there is to go by."""
    bank = judge.bank
    inputs[29] = apart(qrs_distance(judge.beat, best_slide(judge.beat, judge.previous), judge.previous))
    inputs[30] = apart(bank.from_common) if judge.seen_beats > 1 else 0
    inputs[31] = share(bank)
    inputs[32] = bank.templates[bank.latest].over_average
    inputs[33] = bank.templates[bank.latest].pause
    inputs[34] = judge.noise
    inputs[35] = log2_q8(judge.seen_beats)


def _decide(judge: Judge) -> None:
    """Ask the network. The beats of the same template have a say too, so that like beats are of one kind."""
    standardise(judge.network, judge.inputs)
    own_q8 = evaluate(judge.network)
    early_q8 = judge.network.scores[1]
    template = judge.bank.templates[judge.bank.latest]
    told_q8 = clamp(own_q8, -_ODDS_LIMIT_Q8, _ODDS_LIMIT_Q8)
    template.odds_q8 = towards(template.odds_q8, told_q8, 256 // template.members)
    judge.odds_q8 = towards(own_q8, template.odds_q8, _TEMPLATE_SAY_Q8)
    if judge.odds_q8 > max(0, early_q8):
        judge.kind = VENTRICULAR
    else:
        judge.kind = SUPRAVENTRICULAR if early_q8 > _SUPRAVENTRICULAR_Q8 else NORMAL


def _learn_usual(usual: Usual, likeness: Likeness) -> None:
    usual.beats = min(usual.beats + 1, 16)
    gain_q8 = 256 // (usual.beats + 1)
    usual.qrs_apart = towards(usual.qrs_apart, likeness.qrs_apart, gain_q8)
    usual.p_apart = towards(usual.p_apart, likeness.p_apart, gain_q8)
    usual.p_wave_q8 = towards(usual.p_wave_q8, likeness.p_wave_q8, gain_q8)


def judge_beat(judge: Judge, height_uv: int, interval_samples: int, trusted: bool) -> None:
    """Find the answers for the beat in the window. Only a `trusted` beat has a say in what is normal."""
    bank = judge.bank
    normal = bank.templates[bank.normal]
    _measure(judge, height_uv)
    note_interval(judge.timing, interval_samples, trusted)
    if judge.seen_beats == 0:
        _meet(judge)
    judge.seen_beats = min(judge.seen_beats + 1, _MANY_BEATS)
    compare(judge.likeness, judge.beat, normal.shape)

    _tell_timing(judge.inputs, judge.timing, normal.interval)
    _tell_shape(judge.inputs, judge.beat, normal.shape)
    _tell_likeness(judge.inputs, judge.likeness, judge.usual)
    file_beat(bank, judge.beat, judge.timing)
    _tell_company(judge.inputs, judge)
    _decide(judge)

    limit = clamp(judge.usual.qrs_apart + _OUTLYING, _FAMILIAR, _STRANGE)
    judge.strange = judge.seen_beats > 1 and apart(bank.from_common) > limit
    learn_shape(judge.previous, judge.beat, 256)
    if trusted:
        if bank.latest == bank.normal and judge.seen_beats > 1 and not judge.timing.early_beats:
            _learn_usual(judge.usual, judge.likeness)
        vote(bank)
