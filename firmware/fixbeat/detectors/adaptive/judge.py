"""The detector's work on each candidate: measure it, score it, and learn from it if it becomes a beat.

Sizes are logarithms, in 256ths of an octave above 1 µV, so that a ratio is a difference. Fractions and scores are in
Q8, and times are samples since the last beat's R peak. Every division and shift rounds down.

All but `_scan` stays bytecode on a board, where it runs a few times a second. Its values fit 31 bits.
"""

from array import array

import micropython
from micropython import const

from fixbeat.arithmetic import clamp, log2_q8
from fixbeat.buffers import ptr32

ECG_MASK = const(127)  # `past` starts with a ring of the ECG,
BAND_RING = const(128)  # and one of the band follows
BAND_MASK = const(63)

# A record
_TIME = const(0)
_SIZE = const(1)  # the envelope's height
_VALLEY = const(2)  # the envelope's lowest point before it
_SHARPNESS = const(3)  # the size of its fastest part
_BULK = const(4)  # its height above the ECG 100 ms to either side
_SIGN = const(5)  # of its peak in the band: 256 or -256
_SIDE = const(6)  # the same for its R peak in the ECG
_SCORE = const(7)
_LIKENESS = const(8)  # of its shape to the usual one
_NOISINESS = const(9)  # of the signal around it
_FORGIVEN = const(10)  # how far the usual size was lowered for it
_SHAPE = const(11)  # the band around its R peak, scaled so that the magnitudes sum to 4096
_SHAPE_POINTS = const(17)
_RECORD_SLOTS = const(28)

# `known`: five records, then the rest of what has been learned
_NEW = const(0)  # the candidate being judged
_WAITING = const(28)  # the best one since the last beat
_LAST = const(56)  # the last beat
_ODD = const(84)  # the last beat that was unlike the usual
_USUAL = const(112)  # the running average of the beats
_NOISE = const(140)  # the running size of the rejected candidates
_RR_Q4 = const(141)  # the running interval
_UNEVENNESS = const(142)  # the fraction by which intervals stray from it
_BEATS = const(143)  # counted up to _MEMORY_BEATS
_OUTGROWN = const(144)  # rises with each sign that the wrong wave has been learned, and falls with each beat
_EVIDENCE = const(145)  # on the new candidate, in the order of the weights
_EVIDENCE_COUNT = const(13)
_WEIGHTS = const(158)  # a pair for each piece of evidence

_BEYOND_UV = const(1 << 20)  # more than the band can reach
_OCTAVE = const(256)
_TYPICAL_SIZE = const(2304)  # a QRS of about 0.5 mV
_P_WAVE_SIZE = const(1760)  # a P wave of about 0.3 mV
_LEAST_SIZE = const(1344)  # one of about 0.04 mV
_CLEAR = const(900)  # this far above the noise, a candidate is no part of it
_MEMORY_BEATS = const(8)
_REFRACTORY_SAMPLES = const(46)  # 184 ms, which leaves room for 300 bpm
_START_SAMPLES = const(10)  # hum that is there from the start looks like a step
_REPORT_SAMPLES = const(82)  # by then the rivals within the refractory time have been seen
_PR_SAMPLES = const(30)
_HOPELESS_SCORE = const(-600)


def new_known(weights_q8: list[int]) -> ptr32:
    """What the detector assumes before the first beat."""
    known = array("i", [0] * _WEIGHTS + weights_q8)
    known[_USUAL + _SIZE] = _TYPICAL_SIZE
    known[_NOISE] = _TYPICAL_SIZE - 3 * _OCTAVE
    known[_RR_Q4] = 200 << 4
    known[_UNEVENNESS] = 26
    known[_OUTGROWN] = 3  # the first guess is given up at once
    return known


@micropython.viper
def _scan(known: ptr32, past: ptr32, top_at: int) -> int:
    """Note the new candidate's signs and shape, and its sharpness and bulk in µV. Returns the place of its R peak."""
    highest = -_BEYOND_UV
    lowest = _BEYOND_UV
    high_at = low_at = 0
    for k in range(top_at - 23, top_at + 2):  # the envelope is 11 samples behind the band
        value = past[BAND_RING + (k & BAND_MASK)]
        if value > highest:
            highest = value
            high_at = k
        if value < lowest:
            lowest = value
            low_at = k
    # Lean toward the usual sign, or the shape of a beat with R and S of one size would hop between them.
    lean = known[_USUAL + _SIGN]
    sign = 1 if highest * (850 + lean) + lowest * (850 - lean) >= 0 else -1
    centre = high_at if sign > 0 else low_at
    known[_NEW + _SIGN] = sign * 256

    total = 1
    for k in range(_SHAPE_POINTS):
        value = past[BAND_RING + ((centre - 16 + 2 * k) & BAND_MASK)]
        known[_NEW + _SHAPE + k] = value
        total += value if value > 0 else 0 - value
    scale = (1 << 28) // total
    for k in range(_SHAPE_POINTS):
        known[_NEW + _SHAPE + k] = (known[_NEW + _SHAPE + k] * scale) >> 16

    centre -= 7  # the band is 7 samples behind the ECG
    total = 32
    for k in range(centre - 8, centre + 8):
        value = 6 * past[k & ECG_MASK] - 4 * (past[(k - 2) & ECG_MASK] + past[(k + 2) & ECG_MASK])
        value += past[(k - 4) & ECG_MASK] + past[(k + 4) & ECG_MASK]
        total += value if value > 0 else 0 - value
    known[_NEW + _SHARPNESS] = total >> 4

    # The band peaks at the sharpest corner, which in a wide beat is not the R peak: that lies furthest from the ground.
    ground = past[(centre - 25) & ECG_MASK] + past[(centre + 25) & ECG_MASK]
    peak = highest = -1
    # Lean as above, and at first toward R. Any more, and a ventricular beat of the other polarity loses its main wave.
    lean = 48 + (known[_USUAL + _SIDE] >> 1)
    for k in range(centre - 14, centre + 9):
        value = 2 * past[k & ECG_MASK] - ground
        value = (value * (lean + 640 if value > 0 else lean - 640)) >> 8
        if value > highest:
            highest = value
            peak = k
    known[_NEW + _BULK] = (highest >> 2) + 1
    known[_NEW + _SIDE] = 256 if 2 * past[peak & ECG_MASK] >= ground else -256
    return peak


def measure(known: ptr32, past: ptr32, top_at: int, top_time: int, height: int, valley: int):
    """Fill the new record for a hill whose top is at `top_at` in the rings."""
    known[_NEW + _SIZE] = log2_q8(height)
    if known[_NEW + _SIZE] >= _LEAST_SIZE:
        known[_NEW + _TIME] = top_time + _scan(known, past, top_at) - top_at
        known[_NEW + _VALLEY] = log2_q8(valley + 4)
        known[_NEW + _SHARPNESS] = log2_q8(known[_NEW + _SHARPNESS])
        known[_NEW + _BULK] = log2_q8(known[_NEW + _BULK])


def _likeness(known: ptr32, record: int) -> int:
    """256 where the new candidate has the record's very shape, down to 0."""
    distance = 0
    for k in range(_SHAPE_POINTS):
        distance += abs(known[_NEW + _SHAPE + k] - known[record + _SHAPE + k])
    return 256 - (distance >> 4) if distance < 4096 else 0


def _gather_evidence(known: ptr32) -> int:
    """Returns 0 for what can only be a P wave or noise: small by any measure, and not crisp."""
    time = known[_NEW + _TIME]
    size = known[_NEW + _SIZE]
    sharpness = known[_NEW + _SHARPNESS]
    prominence = size - known[_NEW + _VALLEY]
    width = known[_NEW + _BULK] - size - _OCTAVE
    clearance = size - known[_NOISE]

    # After 1.6 s with no beat the usual size is doubted, by an octave a second, and the first guess sooner. Only a
    # crisp candidate may go below the typical size that way, so that P waves and noise do not fill an asystole.
    crisp = width < 60 and prominence > (512 if clearance > 400 else 850)
    least = _LEAST_SIZE + _OCTAVE if crisp else _TYPICAL_SIZE
    room = known[_USUAL + _SIZE] - max(size, least)
    forgiven = clamp(time - 400 if known[_BEATS] else 8 * (time - 150), 0, max(room, 0))
    excess = size - known[_USUAL + _SIZE] + forgiven
    noisiness = clamp((740 + known[_NOISE] - known[_USUAL + _SIZE] + forgiven) >> 1, 0, 256)
    likeness = _likeness(known, _USUAL) if known[_BEATS] else 150
    phase = (time << 12) // known[_RR_Q4] if known[_BEATS] > 1 else 256  # 256 is when the next beat is expected
    evenness = clamp(256 - 6 * known[_UNEVENNESS], 0, 256)
    t_zone = clamp((105 - time) * 8, 0, 256) if known[_BEATS] else 0  # fades from 290 to 420 ms
    known[_NEW + _FORGIVEN] = forgiven
    known[_NEW + _NOISINESS] = noisiness
    known[_NEW + _LIKENESS] = likeness

    if known[_BEATS] and not crisp and size < _P_WAVE_SIZE and size < known[_USUAL + _SIZE] - 2 * _OCTAVE:
        return 0

    known[_EVIDENCE] = 256
    known[_EVIDENCE + 1] = clamp(-128 - excess, 0, 4096)  # small
    known[_EVIDENCE + 2] = clamp(excess, 0, 512)  # large
    known[_EVIDENCE + 3] = clamp(_CLEAR - clearance, 0, 4096)  # buried in the noise
    known[_EVIDENCE + 4] = clamp(768 - prominence, 0, 768)  # flat
    known[_EVIDENCE + 5] = clamp(known[_USUAL + _SHARPNESS] - forgiven - sharpness, 0, 4096)  # blunt
    known[_EVIDENCE + 6] = clamp(width, -256, 512)  # wide
    known[_EVIDENCE + 7] = likeness
    known[_EVIDENCE + 8] = clamp(_likeness(known, _ODD) - likeness, 0, 256)
    known[_EVIDENCE + 9] = (clamp(218 - phase, 0, 256) * evenness) >> 8  # early
    known[_EVIDENCE + 10] = clamp(256 - 5 * abs(phase - 256), 0, 256)  # on time
    known[_EVIDENCE + 11] = (clamp(known[_LAST + _SIZE] - size + 32, 0, 4096) * t_zone) >> 8
    known[_EVIDENCE + 12] = (clamp(known[_LAST + _SHARPNESS] - sharpness - 128, 0, 4096) * t_zone) >> 8
    return 1


def _copy(known: ptr32, source: int, target: int):
    for k in range(_RECORD_SLOTS):
        known[target + k] = known[source + k]


def _score(known: ptr32) -> int:
    if not _gather_evidence(known):
        return _HOPELESS_SCORE
    quiet = noisy = 0
    for k in range(_EVIDENCE_COUNT):
        quiet += known[_WEIGHTS + 2 * k] * known[_EVIDENCE + k]
        noisy += known[_WEIGHTS + 2 * k + 1] * known[_EVIDENCE + k]
    score = (quiet >> 8) + ((((noisy - quiet) >> 8) * known[_NEW + _NOISINESS]) >> 8)

    # A twin of the usual beat is sure whenever it comes. Else every other beat of a fast rhythm could be passed over
    # as early, raise the noise level, and so be passed over for good.
    same_size = known[_EVIDENCE + 1] == 0 and known[_EVIDENCE + 2] < 128
    twin = known[_NEW + _LIKENESS] > 176 and same_size and known[_EVIDENCE + 4] < 400
    return 0 if twin and score < 0 else score


def consider(known: ptr32, due: int) -> int:
    """Let the new candidate wait if it is the best since the last beat. Returns when the waiting one is due, or 0."""
    rejected = known[_NEW + _SIZE]
    if rejected >= _LEAST_SIZE:
        time = known[_NEW + _TIME]
        # Something taller close behind beat after beat, or far taller and sharper than them all, means that P or T
        # waves have been learned. Then start again from it.
        behind = time < 64 and rejected > known[_LAST + _SIZE] + 48 and known[_LAST + _LIKENESS] > 128
        towering = rejected > known[_USUAL + _SIZE] + 384 and rejected > known[_NOISE] + _CLEAR
        if behind or (towering and known[_NEW + _SHARPNESS] > known[_USUAL + _SHARPNESS] + 640):
            known[_OUTGROWN] += 2 if behind else 3
            if known[_OUTGROWN] > 3:
                known[_OUTGROWN] = 0
                _copy(known, _NEW, _USUAL)
        if time < (_REFRACTORY_SAMPLES if known[_BEATS] else _START_SAMPLES):
            return due
        score = _score(known)
        known[_NEW + _SCORE] = score
        if score > (known[_WAITING + _SCORE] if due else _HOPELESS_SCORE):
            rejected = known[_WAITING + _SIZE] if due else 0
            _copy(known, _NEW, _WAITING)
            # A small candidate may be a P wave, so it waits for the QRS that would follow.
            due = time + _REPORT_SAMPLES + (_PR_SAMPLES if known[_EVIDENCE + 1] + known[_NEW + _FORGIVEN] > 64 else 0)
            if score < (0 if known[_BEATS] else -200):  # the first is held against a mere guess
                # The worse the score, the longer the wait: from one usual interval up to nearly two.
                overdue = ((known[_RR_Q4] * (260 + (220 * score) // _HOPELESS_SCORE)) >> 12) + 38
                due = max(overdue, due)
    if rejected:
        known[_NOISE] += ((rejected - known[_NOISE]) * 3) >> 4
    return due


def accept(known: ptr32) -> int:
    """Make the waiting candidate a beat, and learn from it. Returns its time."""
    beats = min(known[_BEATS] + 1, _MEMORY_BEATS)
    known[_BEATS] = beats
    known[_OUTGROWN] -= 1 if known[_OUTGROWN] else 0
    known[_USUAL + _SIZE] -= known[_WAITING + _FORGIVEN]
    known[_USUAL + _SHARPNESS] -= known[_WAITING + _FORGIVEN]
    likeness = known[_WAITING + _LIKENESS]
    excess = known[_WAITING + _SIZE] - known[_USUAL + _SIZE]

    # In noise, learn only from a beat that stands clear of it or is much like the others. Else an artifact that was
    # let in once would become the standard.
    clear = known[_WAITING + _NOISINESS] < 64 or known[_WAITING + _SIZE] - known[_NOISE] > 640
    familiar = likeness > 140 and -128 < excess < 128
    if beats < _MEMORY_BEATS or clear or familiar:
        limit = 384 if beats > 2 else 4096  # so one spike moves nothing far
        for k in range(_SIZE, _RECORD_SLOTS):
            change = known[_WAITING + k] - known[_USUAL + k]
            known[_USUAL + k] += (clamp(change, -limit, limit) if k < _SIGN else change) // beats
    if beats > 1 and (beats < _MEMORY_BEATS or clear or (familiar and known[_LAST + _LIKENESS] > 140)):
        rr = known[_RR_Q4]
        change = clamp(known[_WAITING + _TIME] << 4, 0, min(2 * rr, 8000)) - rr
        stray = clamp((abs(change) << 8) // rr, 0, 128)
        known[_UNEVENNESS] += (stray - known[_UNEVENNESS]) >> 3
        known[_RR_Q4] = rr + change // beats
    known[_NOISE] += (known[_WAITING + _VALLEY] - known[_NOISE]) >> 5  # a very fast rhythm leaves no other candidates

    _copy(known, _WAITING, _LAST)
    if likeness < 128:
        _copy(known, _WAITING, _ODD)
    return known[_LAST + _TIME]


def threshold_uv(known: ptr32) -> int:
    """For pictures: a quarter of the usual height, which is about where a well-shaped beat turns doubtful."""
    size = known[_USUAL + _SIZE] - 2 * _OCTAVE
    return ((256 + (size & 255)) << (size >> 8)) >> 8
