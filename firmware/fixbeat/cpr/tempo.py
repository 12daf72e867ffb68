"""At what rate does the ECG repeat, of those at which a chest is compressed?

A bank of *tones* a semitone apart measures the spectrum, as a Fourier transform that forgets. Each of the lowest tones
is a possible rate, with its second harmonic 12 tones higher. The rate wins that is strongest together with that
harmonic, now and over the last 16 s, so that it outlasts a pause. There always is a winner: whether it is a rescuer's
or a heart's is for `finder` to say.

A rate is given as a *turn*: how far the phase moves in one frame of 8 samples, in Q16 of a cycle.
"""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32
from fixbeat.records import Record

OCTAVE = const(12)
_RATES = const(16)  # 66 to 157 a minute; the outer two serve only as neighbours
_TONES = const(_RATES + OCTAVE)
_LOWEST_TURN = const(2307)
_SEMITONE_Q16 = const(69433)
_USUAL_RATE = const(9)  # 111 a minute
_DOUBT_SEMITONES = const(11)  # a rate counts less the further it is from the usual one, and this far not at all


class Tempo(Record):
    def __init__(self) -> None:
        self.turns = ints(_TONES)
        for tone in range(_TONES):
            self.turns[tone] = (self.turns[tone - 1] * _SEMITONE_Q16 + 0x8000) >> 16 if tone else _LOWEST_TURN
        self.sums = ints(2 * _TONES)  # of the signal times each tone's cosine and sine
        self.strengths = ints(_TONES)  # the size of those sums, over about half a second
        self.habits_q6 = ints(_RATES)  # each rate's merit over 16 s
        self.merits = ints(_RATES)
        self.best = _USUAL_RATE
        self.turn = self.turns[_USUAL_RATE]


@micropython.viper
def listen(sums: ptr32, turns: ptr32, sine: ptr16, frame: int, value: int):
    """Add one frame, numbered below 2**16. The sine has 64 steps in Q10, and `value` stays within 2**10."""
    zero = int(SHORT_ZERO)
    for tone in range(_TONES):
        place = (frame * turns[tone] >> 10) & 63
        sums[2 * tone] += value * (sine[place + 16] - zero)
        sums[2 * tone + 1] += value * (sine[place] - zero)


@micropython.viper
def _weigh(sums: ptr32, strengths: ptr32, habits_q6: ptr32, merits: ptr32) -> int:
    """Renew the strengths and merits, let the sums fade by 3/16, and return the best rate. Sums stay within 2**26."""
    for tone in range(_TONES):
        a = sums[2 * tone]
        b = sums[2 * tone + 1]
        sums[2 * tone] = a - (3 * a >> 4)
        sums[2 * tone + 1] = b - (3 * b >> 4)
        a = a if a > 0 else 0 - a
        b = b if b > 0 else 0 - b
        size = a + (3 * b >> 3) if a > b else b + (3 * a >> 3)  # within 7% of the root of a² + b²
        strengths[tone] += ((size >> 12) - strengths[tone]) >> 1
    best = 1
    for rate in range(_RATES):
        trust = _DOUBT_SEMITONES * _DOUBT_SEMITONES - (rate - _USUAL_RATE) * (rate - _USUAL_RATE)
        a = strengths[rate]
        b = strengths[rate + OCTAVE] >> 1
        merit = (a + (b if b < a else a)) * trust >> 7  # a harmonic with no rate under it may be fibrillation
        habits_q6[rate] += merit - (habits_q6[rate] >> 6)
        merits[rate] = merit + (3 * habits_q6[rate] >> 6)
        if rate > 1 and rate < _RATES - 1 and merits[rate] > merits[best]:
            best = rate
    return best


def choose_rate(tempo: Tempo) -> None:
    """Called every 8 frames. A parabola through the best merit and its neighbours gives the rate between the tones."""
    best = tempo.best = _weigh(tempo.sums, tempo.strengths, tempo.habits_q6, tempo.merits)
    over_slower = max(tempo.merits[best] - tempo.merits[best - 1], 0)
    over_faster = max(tempo.merits[best] - tempo.merits[best + 1], 0)
    semitone = tempo.turns[best + 1] - tempo.turns[best]
    tempo.turn = tempo.turns[best] + semitone * (over_slower - over_faster) // (2 * (over_slower + over_faster) + 1)
