"""Is this beat normal (N), ventricular (V), or early and from above the ventricles (S)?

Its shape and timing become the inputs of a small network, which tools/fitting/kinds.py fits. What is learned about
the heart never depends on the answer, so one wrong answer cannot breed more.
"""

from micropython import const

from fixbeat.arithmetic import clamp, log2_q8, towards
from fixbeat.beats.beat import NORMAL, SUPRAVENTRICULAR, VENTRICULAR, Beat
from fixbeat.beats.kind_weights import TABLE
from fixbeat.beats.lasting import Lasting, settled_odds
from fixbeat.beats.likeness import Likeness, apart, best_slide, compare, qrs_distance
from fixbeat.beats.shape import WINDOW_SAMPLES, Shape, find_centre, learn_shape, sum_up, trace
from fixbeat.beats.templates import Bank, file_beat, forget_templates, share, vote
from fixbeat.beats.timing import Timing, note_interval
from fixbeat.buffers import ints, ptr32
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

_INTERVAL = const(0)  # the network's inputs: timing,
_OVER_PREVIOUS = const(1)
_OVER_SECOND = const(2)
_OVER_AVERAGE = const(3)
_OVER_NORMAL = const(4)
_OVER_SINUS = const(5)
_PREVIOUS_OVER_SINUS = const(6)
_EARLY_BEATS = const(7)
_JITTER = const(8)
_DISORDER = const(9)
_WIDTH = const(10)  # shape, also against the normal beat's,
_SPREAD = const(11)
_DISCORD = const(12)
_WIDER = const(13)
_MORE_SPREAD = const(14)
_SHARPER = const(15)
_LARGER = const(16)
_SIZE_APART = const(17)
_QRS_APART = const(18)  # likeness to the normal beat,
_PREVIOUS_QRS_APART = const(19)
_ONSET_APART = const(20)
_ENDING_APART = const(21)
_SLOPES_APART = const(22)
_T_APART = const(23)
_P_APART = const(24)
_P_LIKENESS = const(25)
_USUAL_QRS_APART = const(26)
_USUAL_P_APART = const(27)
_USUAL_P_LIKENESS = const(28)
_FROM_PREVIOUS = const(29)  # and the beats like this one
_FROM_COMMON = const(30)
_SHARE = const(31)
_THEIR_OVER_AVERAGE = const(32)
_THEIR_PAUSE = const(33)
_NOISE = const(34)
_SEEN_BEATS = const(35)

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
        self.shape = Shape()
        self.previous = Shape()
        self.noise = 0
        self.seen_beats = 0  # up to _MANY_BEATS
        self.timing = Timing()
        self.bank = Bank()
        self.likeness = Likeness()
        self.usual = Usual()
        self.run = Lasting()
        self.network = Network(TABLE)


def forget_heart(judge: Judge) -> None:
    """Start afresh, as with new electrodes."""
    judge.seen_beats = judge.timing.known = judge.run.beats = 0
    forget_templates(judge.bank)


def _measure(judge: Judge, height_uv: int) -> None:
    """Take the beat's shape from the window, lined up with the normal one if it is anything like that."""
    beat, normal = judge.shape, judge.bank.templates[judge.bank.normal].shape
    centre = find_centre(judge.window)
    size = trace(beat.outline, judge.window, centre)
    slide = best_slide(beat, normal) if judge.seen_beats else 0
    if slide and qrs_distance(beat, slide, normal) < _SLIDABLE:
        centre += 2 * slide  # points are two samples apart
        size = trace(beat.outline, judge.window, centre)
    judge.noise = sum_up(beat, judge.window, centre, size, height_uv)


def _meet(judge: Judge) -> None:
    """With nothing to go by, the first beat is compared with itself, and the heart is taken for an average one."""
    learn_shape(judge.previous, judge.shape, 256)
    learn_shape(judge.bank.templates[0].shape, judge.shape, 256)
    judge.bank.templates[0].interval = judge.timing.interval
    judge.likeness.qrs_apart = judge.usual.beats = 0
    judge.usual.qrs_apart = judge.usual.p_apart = 1000
    judge.usual.p_wave_q8 = 150


def _tell_timing(inputs: ptr32, timing: Timing, normal_interval: int) -> None:
    inputs[_INTERVAL] = timing.interval
    inputs[_OVER_PREVIOUS] = timing.interval - timing.previous
    inputs[_OVER_SECOND] = timing.interval - timing.second
    inputs[_OVER_AVERAGE] = timing.interval - timing.average
    inputs[_OVER_NORMAL] = timing.interval - normal_interval
    inputs[_OVER_SINUS] = timing.over_sinus
    inputs[_PREVIOUS_OVER_SINUS] = timing.previous_over_sinus
    inputs[_EARLY_BEATS] = log2_q8(min(timing.early_beats, _MANY_BEATS) + 1)
    inputs[_JITTER] = log2_q8(timing.jitter_q4 + 32)
    inputs[_DISORDER] = timing.disorder


def _tell_shape(inputs: ptr32, beat: Shape, normal: Shape) -> None:
    inputs[_WIDTH] = beat.width
    inputs[_SPREAD] = beat.spread
    inputs[_DISCORD] = beat.discord
    inputs[_WIDER] = beat.width - normal.width
    inputs[_MORE_SPREAD] = beat.spread - normal.spread
    inputs[_SHARPER] = beat.sharpness - normal.sharpness
    inputs[_LARGER] = beat.size - normal.size
    inputs[_SIZE_APART] = abs(beat.size - normal.size)


def _tell_likeness(inputs: ptr32, likeness: Likeness, usual: Usual) -> None:
    inputs[_QRS_APART] = likeness.qrs_apart
    inputs[_PREVIOUS_QRS_APART] = likeness.previous_qrs_apart
    inputs[_ONSET_APART] = likeness.onset_apart
    inputs[_ENDING_APART] = likeness.ending_apart
    inputs[_SLOPES_APART] = likeness.slopes_apart
    inputs[_T_APART] = likeness.t_apart
    inputs[_P_APART] = likeness.p_apart
    inputs[_P_LIKENESS] = likeness.p_wave_q8
    inputs[_USUAL_QRS_APART] = usual.qrs_apart
    inputs[_USUAL_P_APART] = usual.p_apart
    inputs[_USUAL_P_LIKENESS] = usual.p_wave_q8


def _tell_company(inputs: ptr32, judge: Judge) -> None:
    """What the beats like this one have done, and how much there is to go by."""
    bank = judge.bank
    inputs[_FROM_PREVIOUS] = apart(qrs_distance(judge.shape, best_slide(judge.shape, judge.previous), judge.previous))
    inputs[_FROM_COMMON] = apart(bank.from_common) if judge.seen_beats > 1 else 0
    inputs[_SHARE] = share(bank)
    inputs[_THEIR_OVER_AVERAGE] = bank.templates[bank.latest].over_average
    inputs[_THEIR_PAUSE] = bank.templates[bank.latest].pause
    inputs[_NOISE] = judge.noise
    inputs[_SEEN_BEATS] = log2_q8(judge.seen_beats)


def _decide(judge: Judge, beat: Beat) -> None:
    """Ask the network. The beats of the same template have a say too, so that like beats are of one kind."""
    standardise(judge.network, beat.inputs)
    beat.own_odds_q8 = evaluate(judge.network)
    early_q8 = judge.network.scores[1]
    template = judge.bank.templates[judge.bank.latest]
    told_q8 = clamp(beat.own_odds_q8, -_ODDS_LIMIT_Q8, _ODDS_LIMIT_Q8)
    template.odds_q8 = towards(template.odds_q8, told_q8, 256 // template.members)
    odds_q8 = towards(beat.own_odds_q8, template.odds_q8, _TEMPLATE_SAY_Q8)
    oddness = beat.inputs[_FROM_COMMON] - judge.usual.qrs_apart
    run_q8 = settled_odds(judge.run, judge.shape, judge.timing, odds_q8, oddness)
    beat.odds_q8 = run_q8 or odds_q8
    early = early_q8 > _SUPRAVENTRICULAR_Q8
    if run_q8 == 0:
        judge.run.early = early
    elif judge.run.early and judge.timing.early_beats:  # until the heart's rhythm has caught up with it
        early = True
    if run_q8 > 0 or beat.odds_q8 > max(0, early_q8):
        beat.kind = VENTRICULAR
    else:
        beat.kind = SUPRAVENTRICULAR if early else NORMAL


def _learn_usual(usual: Usual, likeness: Likeness) -> None:
    usual.beats = min(usual.beats + 1, 16)
    gain_q8 = 256 // (usual.beats + 1)
    usual.qrs_apart = towards(usual.qrs_apart, likeness.qrs_apart, gain_q8)
    usual.p_apart = towards(usual.p_apart, likeness.p_apart, gain_q8)
    usual.p_wave_q8 = towards(usual.p_wave_q8, likeness.p_wave_q8, gain_q8)


def judge_beat(judge: Judge, beat: Beat) -> None:
    """Fill in the answers for the beat in the window. Only a trusted beat has a say in what is normal."""
    bank = judge.bank
    normal = bank.templates[bank.normal]
    _measure(judge, beat.height_uv)
    note_interval(judge.timing, beat.interval_samples, beat.trusted)
    if judge.seen_beats == 0:
        _meet(judge)
    judge.seen_beats = min(judge.seen_beats + 1, _MANY_BEATS)
    compare(judge.likeness, judge.shape, normal.shape)

    _tell_timing(beat.inputs, judge.timing, normal.interval)
    _tell_shape(beat.inputs, judge.shape, normal.shape)
    _tell_likeness(beat.inputs, judge.likeness, judge.usual)
    file_beat(bank, judge.shape, judge.timing)
    _tell_company(beat.inputs, judge)
    _decide(judge, beat)

    limit = clamp(judge.usual.qrs_apart + _OUTLYING, _FAMILIAR, _STRANGE)
    beat.strange = judge.seen_beats > 1 and apart(bank.from_common) > limit
    beat.p_likeness_q8, beat.p_size = judge.likeness.p_wave_q8, judge.likeness.normal_p_size
    learn_shape(judge.previous, judge.shape, 256)
    if beat.trusted:
        if bank.latest == bank.normal and judge.seen_beats > 1 and not judge.timing.early_beats:
            _learn_usual(judge.usual, judge.likeness)
        vote(bank)
