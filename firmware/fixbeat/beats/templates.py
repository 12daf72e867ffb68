"""Which shapes does this heart make, and which of them is its normal one?

A template is the running mean of the beats that matched it. The normal one is the most common, unless a rival is
narrower and better timed: in bigeminy, half of all beats are ventricular.
"""

from micropython import const

from fixbeat.arithmetic import log2_q8, towards
from fixbeat.beats.likeness import qrs_distance
from fixbeat.beats.shape import Shape, learn_shape
from fixbeat.beats.timing import FAST, Timing
from fixbeat.records import Record

_TEMPLATES = const(6)
_MEAN_BEATS = const(8)  # a template is the mean of about this many
_FADE_SHIFT = const(7)  # weights fade over 128 beats
_MATCH = const(9200)  # a beat whose squared distance from every template is more starts a new one
_FAR = const(1 << 18)
_ON_TIME = const(-26)  # at most 7% early
_SUDDEN = const(35)  # 10% shorter
_WIDE = const(330)  # a width that few conducted beats reach
_INCUMBENT = const(77)  # what a rival must win by, so that the normal template does not change back and forth


class Template(Record):
    """A shape, and the means of how its beats were timed, on the scale of `timing`."""

    def __init__(self) -> None:
        self.shape = Shape()
        self.members = 0  # beats matched, up to _MEAN_BEATS; 0 for a free template
        self.weight_q8 = 0  # the same without a limit, but old beats fade
        self.interval = 0  # before the beat
        self.over_average = 0  # that interval against the average one
        self.pause = 0  # the interval after the beat against the one before it
        self.odds_q8 = 0  # of being ventricular


class Bank(Record):
    def __init__(self) -> None:
        self.templates = [Template() for _ in range(_TEMPLATES)]
        self.normal = 0  # places in `templates`
        self.latest = 0  # where the latest beat went
        self.from_common = 0  # its squared distance from the nearest template that is common and comes on time


def forget_templates(bank: Bank) -> None:
    bank.normal = bank.latest = 0
    for k in range(_TEMPLATES):
        bank.templates[k].members = bank.templates[k].weight_q8 = 0


def _nearest(bank: Bank, beat: Shape) -> int:
    """The place of the template that a beat matches in shape and size, or -1. Also finds `from_common`."""
    normal_weight_q8 = bank.templates[bank.normal].weight_q8
    nearest, least = -1, _MATCH
    bank.from_common = _FAR
    for k in range(_TEMPLATES):
        template = bank.templates[k]
        if template.members:
            larger = beat.size - template.shape.size
            distance = qrs_distance(beat, 0, template.shape) + ((larger * larger) >> 2)
            if k == bank.normal or (4 * template.weight_q8 >= normal_weight_q8 and template.over_average > _ON_TIME):
                bank.from_common = min(bank.from_common, distance)  # a heart can have more than one normal shape
            if k == bank.normal:
                distance = (5 * distance) >> 3  # the normal template takes the doubtful cases
            if distance < least:
                nearest, least = k, distance
    return nearest


def _make_room(bank: Bank) -> int:
    """Empty the least used template, and return its place. The first beat of all is taken for normal."""
    spare = bank.normal
    if bank.templates[spare].members:
        for k in range(_TEMPLATES):
            lighter = spare == bank.normal or bank.templates[k].weight_q8 < bank.templates[spare].weight_q8
            if k != bank.normal and lighter:
                spare = k
    template = bank.templates[spare]
    template.members = template.weight_q8 = template.pause = 0
    return spare


def file_beat(bank: Bank, beat: Shape, timing: Timing) -> None:
    """Add a beat to its template, which becomes `latest`."""
    previous = bank.templates[bank.latest]
    if previous.members:
        previous.pause = towards(previous.pause, timing.interval - timing.previous, 256 // previous.members)
    nearest = _nearest(bank, beat)
    bank.latest = nearest if nearest >= 0 else _make_room(bank)
    if nearest == bank.normal and timing.early_beats:
        return  # an early beat has another P wave, and may be a ventricular one in disguise
    template = bank.templates[bank.latest]
    template.members = min(template.members + 1, _MEAN_BEATS)
    gain_q8 = 256 // template.members
    learn_shape(template.shape, beat, gain_q8)
    template.interval = towards(template.interval, timing.interval, gain_q8)
    template.over_average = towards(template.over_average, timing.interval - timing.average, gain_q8)


def share(bank: Bank) -> int:
    """The log in Q8 of the share of recent beats that went where the latest did."""
    total_q8 = 256
    for k in range(_TEMPLATES):
        total_q8 += bank.templates[k].weight_q8
    return log2_q8(256 + bank.templates[bank.latest].weight_q8) - log2_q8(total_q8)


def _merit(template: Template) -> int:
    """How normal a template looks: common, narrow, not early, and not followed by a pause."""
    merit = log2_q8(template.weight_q8) - template.shape.width - template.shape.spread
    return merit + 4 * min(template.over_average, 0) - 4 * max(template.pause, 0)


def vote(bank: Bank) -> None:
    """Count the latest beat for its template, which may then become the normal one."""
    for k in range(_TEMPLATES):
        bank.templates[k].weight_q8 -= bank.templates[k].weight_q8 >> _FADE_SHIFT
    normal, rival = bank.templates[bank.normal], bank.templates[bank.latest]
    rival.weight_q8 += 256
    if bank.latest == bank.normal:
        return
    wide = rival.shape.width > max(_WIDE, normal.shape.width)
    fast = rival.interval < min(FAST, normal.interval - _SUDDEN)
    if wide and fast and normal.members >= _MEAN_BEATS // 2:
        return  # ventricular tachycardia does not become normal by lasting
    if _merit(rival) > _merit(normal) + _INCUMBENT:
        bank.normal = bank.latest
