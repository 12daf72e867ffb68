"""Tells ventricular beats from the rest, by width, shape and timing.

Each beat is described by the features below, and a small fitted network (fitting/fit_labels.py) weighs them. What is
learned about the heart never depends on the verdict, so one wrong label cannot breed more.
"""

from micropython import const

from fixbeat.arithmetic import log2_q8
from fixbeat.beats.shape import (
    DISCORD,
    NOISE,
    QRS,
    SIZE,
    SPREAD,
    T_WAVE,
    WIDTH,
    clip,
    find_centre,
    square_root,
    sum_up,
    trace,
)
from fixbeat.beats.templates import (
    BANK,
    INTERVAL,
    MEMBERS,
    MINUS_WEIGHT,
    PAUSE,
    ROW,
    TEMPLATES,
    TIMING,
    best_slide,
    blend,
    distance,
    learn,
    match,
    qrs_distance,
    vote,
)
from fixbeat.buffers import ptr16, ptr32
from fixbeat.network import INPUT_LIMIT

# The features, nearly all logs in Q8. First, what `match` finds:
_FROM_NEAREST = const(0)
_FROM_COMMON = const(1)
# The interval before the beat: in samples, and relative to the normal, the average and the previous one.
_INTERVAL = const(2)
_OVER_NORMAL = const(3)
_OVER_AVERAGE = const(4)
_OVER_PREVIOUS = const(5)
_PREVIOUS_OVER_NORMAL = const(6)
_IRREGULARITY = const(7)  # of normal beats: where it is high, coming early means little
# The beat itself.
_WIDTH = const(8)
_SPREAD = const(9)
_DISCORD = const(10)
_NOISE = const(11)
# The beat against the normal template.
_WIDER = const(12)
_MORE_SPREAD = const(13)
_MORE_DISCORD = const(14)
_LARGER = const(15)
_OTHER_SIZE = const(16)
_QRS_APART = const(17)
_P_APART = const(18)
_T_APART = const(19)
_QRS_SCATTER = const(20)  # running means of the three above, over normal beats
_P_SCATTER = const(21)
_T_SCATTER = const(22)
P_LIKENESS = const(23)  # the correlation of the two P waves, in Q8
P_ENERGY = const(24)  # of the normal template
# The beat's own template, and the beats before it.
_IS_NORMAL = const(25)
_SHARE = const(26)
_MEMBERS = const(27)
_USUAL_TIMING = const(28)
_USUAL_PAUSE = const(29)
_FROM_PREVIOUS = const(30)
_PREVIOUS_APART = const(31)
_RUN = const(32)
EXPERIENCE = const(33)
_OVER_TEMPLATE = const(34)  # the interval against the normal template's, which a tachycardia does not change
FEATURES = const(35)

# What is remembered of the heart, besides the templates.
_SEEN = const(0)  # beats, up to _MANY
_NORMAL_ROW = const(1)
_LAST_ROW = const(2)
_RUN_BEATS = const(3)  # in a row with the same template, up to _MANY
_LAST_INTERVAL = const(4)  # 0 if unknown
_AVERAGE_INTERVAL = const(5)
_NORMAL_INTERVAL = const(6)
_NORMAL_PAIRS = const(7)  # intervals between two normal beats, up to 15
_DEVIATION_Q12 = const(8)  # of those intervals from their mean
MEMORY = const(9)

_MANY = const(32)
_ALIKE = const(1792)  # a _QRS_APART below which a beat passes for normal when timing is learned
_FAMILIAR = const(1300)  # a _FROM_COMMON below which no beat is strange
_STRANGE = const(2100)  # and above which every beat is
_OUTLYING = const(600)
_SLIDABLE = const(26000)  # a beat farther than this from the normal template has nothing to line up with
_LONGEST_SAMPLES = const(750)
_RESTING = const(1946)  # the interval to assume before one is known: 77 a minute


def forget(memory: ptr32, bank: ptr16) -> None:
    """Start afresh, as with new electrodes."""
    for k in range(MEMORY):
        memory[k] = 0
    for k in range(BANK):
        bank[k] = 0


def _apart(squared: int) -> int:
    """A squared distance on a log scale that is 0 for none, and flat over the distance between two clean beats."""
    return log2_q8(squared + 128) - 7 * 256


def _time(rr_samples: int, features: ptr32, memory: ptr32, bank: ptr16) -> None:
    """Fill in the timing features; an interval over 3 s counts as an ordinary one."""
    features[_PREVIOUS_OVER_NORMAL] = features[_OVER_NORMAL]
    features[_IRREGULARITY] = log2_q8(memory[_DEVIATION_Q12] + 40)
    features[_OVER_PREVIOUS] = 0
    if rr_samples > _LONGEST_SAMPLES:
        features[_INTERVAL] = memory[_NORMAL_INTERVAL] if memory[_NORMAL_INTERVAL] else _RESTING
        features[_OVER_NORMAL] = 0
        features[_OVER_AVERAGE] = 0
        memory[_LAST_INTERVAL] = 0
        return
    interval = log2_q8(max(rr_samples, 30))
    if memory[_AVERAGE_INTERVAL] == 0:
        memory[_AVERAGE_INTERVAL] = interval
        memory[_NORMAL_INTERVAL] = interval
    features[_INTERVAL] = interval
    features[_OVER_NORMAL] = interval - memory[_NORMAL_INTERVAL]
    features[_OVER_AVERAGE] = interval - memory[_AVERAGE_INTERVAL]
    beats = min(memory[_SEEN], 8)
    memory[_AVERAGE_INTERVAL] += (features[_OVER_AVERAGE] + (beats >> 1)) // (beats if beats else 1)
    if memory[_LAST_INTERVAL]:
        features[_OVER_PREVIOUS] = interval - memory[_LAST_INTERVAL]
        members = bank[memory[_LAST_ROW] + MEMBERS]
        members = members if 0 < members < 8 else 8
        pause = memory[_LAST_ROW] + PAUSE
        bank[pause] += (features[_OVER_PREVIOUS] - bank[pause] + (members >> 1)) // members
    memory[_LAST_INTERVAL] = interval


def _compare(beat: ptr32, bank: ptr16, normal: int, features: ptr32) -> None:
    """Fill in the features of the beat itself, and of the beat against the normal template."""
    features[_WIDTH] = beat[WIDTH]
    features[_SPREAD] = beat[SPREAD]
    features[_DISCORD] = beat[DISCORD]
    features[_NOISE] = beat[NOISE]
    features[_WIDER] = features[_WIDTH] - bank[normal + WIDTH]
    features[_MORE_SPREAD] = features[_SPREAD] - bank[normal + SPREAD]
    features[_MORE_DISCORD] = features[_DISCORD] - bank[normal + DISCORD]
    larger = beat[SIZE] - bank[normal + SIZE]
    features[_LARGER] = larger
    features[_OTHER_SIZE] = abs(larger)

    features[_T_APART] = _apart(distance(beat, T_WAVE, bank, normal + T_WAVE, SIZE - T_WAVE))
    features[_PREVIOUS_APART] = features[_QRS_APART]
    features[_QRS_APART] = _apart(qrs_distance(beat, 0, bank, normal))
    own_energy = normal_energy = shared = 0
    for k in range(QRS):  # the P wave
        own, usual = beat[k], bank[normal + k]
        own_energy += own * own
        normal_energy += usual * usual
        shared += own * usual
    features[_P_APART] = _apart((own_energy + normal_energy - 2 * shared) >> 5)
    norms = square_root(own_energy + 1024) * square_root(normal_energy + 1024)
    features[P_LIKENESS] = shared // (norms >> 8)
    features[P_ENERGY] = _apart(normal_energy >> 5)


def _learn_normal(features: ptr32, memory: ptr32) -> None:
    """Follow the timing of normal beats, and how much their shape varies."""
    if features[_IS_NORMAL]:
        for k in range(3):
            features[_QRS_SCATTER + k] += (features[_QRS_APART + k] - features[_QRS_SCATTER + k] + 4) >> 3
    if memory[_LAST_INTERVAL] == 0:
        return
    if features[_QRS_APART] > _ALIKE or features[_PREVIOUS_APART] > _ALIKE:
        memory[_NORMAL_INTERVAL] += (memory[_AVERAGE_INTERVAL] - memory[_NORMAL_INTERVAL] + 8) >> 4
        return
    if memory[_NORMAL_PAIRS] < 15:
        memory[_NORMAL_PAIRS] += 1
    pairs = memory[_NORMAL_PAIRS]
    late = features[_OVER_NORMAL]
    deviation = abs(late)
    memory[_DEVIATION_Q12] += (((min(deviation, 128)) << 4) - memory[_DEVIATION_Q12]) // (pairs + 1)
    pairs = min(pairs, 6)
    memory[_NORMAL_INTERVAL] += (late + (pairs >> 1)) // pairs


def _meet(beat: ptr32, features: ptr32, memory: ptr32, bank: ptr16) -> None:
    """With nothing to go by, take the first beat for normal, and its rhythm for fairly steady."""
    blend(beat, bank, 0, TIMING, 256)
    blend(beat, bank, TEMPLATES, T_WAVE, 256)
    bank[MEMBERS] = 1
    bank[INTERVAL] = _RESTING
    memory[_DEVIATION_Q12] = 400
    features[_OVER_NORMAL] = 0
    features[_QRS_APART] = 0
    features[_QRS_SCATTER] = 1024
    features[_P_SCATTER] = 1024
    features[_T_SCATTER] = 1280


def _place(row: int, features: ptr32, memory: ptr32, bank: ptr16) -> None:
    """Fill in the features of the template that the beat has joined."""
    total = 0
    for other in range(TEMPLATES // ROW):
        total -= bank[other * ROW + MINUS_WEIGHT]
    if memory[_SEEN] < _MANY:
        memory[_SEEN] += 1
    if memory[_RUN_BEATS] < _MANY:
        memory[_RUN_BEATS] += 1
    memory[_LAST_ROW] = row
    features[_IS_NORMAL] = 256 if row == memory[_NORMAL_ROW] else 0
    features[_SHARE] = log2_q8(256 - bank[row + MINUS_WEIGHT]) - log2_q8(total + 256)
    features[_MEMBERS] = log2_q8(bank[row + MEMBERS])
    features[_USUAL_TIMING] = bank[row + TIMING]
    features[_USUAL_PAUSE] = bank[row + PAUSE]
    features[_RUN] = log2_q8(memory[_RUN_BEATS])
    features[EXPERIENCE] = log2_q8(memory[_SEEN])


def describe(
    window: ptr32, height_uv: int, rr_samples: int, features: ptr32, beat: ptr32, memory: ptr32, bank: ptr16
) -> None:
    """Turn a magnified window into `features`, and learn from it.

    `features` carries some values from beat to beat, and `beat` is a row to work in. Any window that `magnify` makes
    is safe, and the features end within the network's INPUT_LIMIT.
    """
    normal = memory[_NORMAL_ROW]
    centre = find_centre(window)
    trace(beat, window, centre)
    slide = best_slide(beat, bank, normal) if memory[_SEEN] else 0
    if slide and qrs_distance(beat, slide, bank, normal) < _SLIDABLE:
        centre += 2 * slide
        trace(beat, window, centre)
    sum_up(beat, window, centre, height_uv)

    if memory[_SEEN] == 0:
        _meet(beat, features, memory, bank)
    _time(rr_samples, features, memory, bank)
    beat[TIMING] = features[_OVER_AVERAGE]
    beat[INTERVAL] = features[_INTERVAL]
    features[_OVER_TEMPLATE] = features[_INTERVAL] - bank[normal + INTERVAL]
    _compare(beat, bank, normal, features)
    features[_FROM_PREVIOUS] = _apart(qrs_distance(beat, best_slide(beat, bank, TEMPLATES), bank, TEMPLATES))
    blend(beat, bank, TEMPLATES, T_WAVE, 256)

    row = match(beat, bank, normal, features)
    features[_FROM_NEAREST] = _apart(features[_FROM_NEAREST])
    features[_FROM_COMMON] = _apart(features[_FROM_COMMON])
    if row != memory[_LAST_ROW] or bank[row + MEMBERS] == 0:
        memory[_RUN_BEATS] = 0
    learn(beat, bank, row)
    _place(row, features, memory, bank)
    clip(features, FEATURES, INPUT_LIMIT)


def is_strange(features: ptr32) -> int:
    """1 if the beat just described is much less like the common shapes than normal beats are: most such are noise."""
    apart = features[_FROM_COMMON]
    return 1 if apart > _STRANGE or (apart > _FAMILIAR and apart > features[_QRS_SCATTER] + _OUTLYING) else 0


def trust(features: ptr32, memory: ptr32, bank: ptr16) -> None:
    """Let the beat just described have a say in what is normal."""
    _learn_normal(features, memory)
    memory[_NORMAL_ROW] = vote(bank, memory[_NORMAL_ROW], memory[_LAST_ROW])
