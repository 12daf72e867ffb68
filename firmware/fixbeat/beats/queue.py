"""The part of following the beats that is done for every sample: keep the recent ECG, and watch for events.

A peak waits in a queue until its T wave has begun, 360 ms after it, and is then reported with everything at once.
"""

import micropython
from micropython import const

from fixbeat.beats.doubt import DOUBT_GAP
from fixbeat.beats.shape import AFTER_SAMPLES
from fixbeat.buffers import SHORT_ZERO, ptr16, ptr32

BEAT = const(1)  # the events
RATE_LOST = const(2)  # by doubt, or by 4 s without a beat
NEW_ELECTRODES = const(4)  # a gap has lasted so long that the beats may look different after it

# What `scan` tells,
EVENTS = const(0)
END = const(1)  # the place in the block after the last sample scanned
CLOCK = const(2)  # that sample's number, masked; its low bits are its place in `history`
AGE = const(3)  # of the beat's R peak
INTERVAL = const(4)  # samples since the beat before; 15000 or more stands for "long ago"
RR = const(5)  # the same, or 0 if that was long ago or doubt has come since
DOUBTED = const(6)  # 1 if doubt has come since the R peak
# what `hold` shows,
RATE_BPM = const(7)
# and what they keep for themselves. The two clocks start at -1, and the two ages at their limit.
_START = const(9)  # the first place of the last scan
DUE = const(10)  # the clock at which the first peak in the queue is reported; -1 for none
SILENT = const(11)  # the clock at which the rate is lost; -1 if it is already
SINCE_BEAT = const(12)  # samples since the R peak of the last beat, up to twice LONG_AGO
SINCE_DOUBT = const(13)  # the same for the last sample in doubt
_GAP_SAMPLES = const(14)  # how long the present gap has lasted, up to LONG_AGO
_WAITING = const(15)  # peaks in the queue
_QUEUE = const(16)  # their clocks, oldest first
STATE = const(32)

HISTORY_SAMPLES = const(1024)
SILENCE_SAMPLES = const(1000)
_CLOCK_MASK = const(0xFFFF)
LONG_AGO = const(15000)
_NEW_ELECTRODES_SAMPLES = const(500)


def _set_due(state: ptr32, clock: int, least_wait: int) -> None:
    state[DUE] = -1
    if state[_WAITING]:
        wait = AFTER_SAMPLES - ((clock - state[_QUEUE]) & _CLOCK_MASK)
        state[DUE] = (clock + max(wait, least_wait)) & _CLOCK_MASK


def _enqueue(state: ptr32, clock: int, age: int) -> None:
    if _QUEUE + state[_WAITING] < STATE:  # only peaks that are 20 ms apart can fill the queue
        state[_QUEUE + state[_WAITING]] = (clock - age) & _CLOCK_MASK
        state[_WAITING] += 1
        _set_due(state, clock, 0)


def _dequeue(state: ptr32, clock: int, since_beat: int, since_doubt: int) -> int:
    """Take the oldest peak from the queue. Tells of it and returns 1, unless it is no later than the last beat."""
    age = (clock - state[_QUEUE]) & _CLOCK_MASK
    state[_WAITING] -= 1
    for k in range(_QUEUE, _QUEUE + state[_WAITING]):
        state[k] = state[k + 1]
    _set_due(state, clock, 1)
    interval = since_beat - age
    if interval <= 0:
        return 0
    state[AGE] = age
    state[INTERVAL] = interval
    state[RR] = interval if since_doubt > since_beat and interval < LONG_AGO else 0
    state[DOUBTED] = 1 if since_doubt <= age else 0
    state[SILENT] = (clock + SILENCE_SAMPLES) & _CLOCK_MASK
    return 1


@micropython.viper
def scan(state: ptr32, ecg: ptr32, peaks: ptr32, doubt: ptr32, count: int, history: ptr16, slots: object) -> int:
    """Take in samples up to and including the next with events, and return those; or 0, at the end of the block.

    After events, call it again with the same block. Every peak that lies outside a gap becomes a beat. `slots` is
    `state` once more, for bytecode, which cannot use a pointer. Viper has it only as an `object`, which mypy is
    told to let pass.
    """
    zero = int(SHORT_ZERO)
    doubt_gap = int(DOUBT_GAP)
    i = state[END] if state[EVENTS] else 0
    state[_START] = i
    clock = state[CLOCK]
    last_beat = i - 1 - state[SINCE_BEAT]  # places in this block, negative if before it
    last_doubt = i - 1 - state[SINCE_DOUBT]
    events = 0
    while i < count and events == 0:
        clock = (clock + 1) & _CLOCK_MASK
        history[clock & (HISTORY_SAMPLES - 1)] = ecg[i] + zero
        if doubt[i]:
            gap = doubt[i] & doubt_gap
            if gap == 0 or last_doubt != i - 1:
                state[_GAP_SAMPLES] = 0
            if gap and state[_GAP_SAMPLES] < LONG_AGO:
                state[_GAP_SAMPLES] += 1
                events = NEW_ELECTRODES if state[_GAP_SAMPLES] == _NEW_ELECTRODES_SAMPLES else 0
            if state[SILENT] >= 0:
                state[SILENT] = clock
            last_doubt = i
        if clock == state[SILENT]:
            state[SILENT] = -1
            events |= RATE_LOST
        if peaks[i] and (last_doubt != i or state[_GAP_SAMPLES] < peaks[i]):
            _enqueue(slots, clock, peaks[i] - 1)  # type: ignore[arg-type]
        if clock == state[DUE] and int(_dequeue(slots, clock, i - last_beat, i - last_doubt)):  # type: ignore[arg-type]
            events |= BEAT
            last_beat = i - state[AGE]
        i += 1
    state[EVENTS] = events
    state[END] = i
    state[CLOCK] = clock
    state[SINCE_BEAT] = i - 1 - last_beat if i - last_beat <= 2 * LONG_AGO else 2 * LONG_AGO
    state[SINCE_DOUBT] = i - 1 - last_doubt if i - last_doubt <= 2 * LONG_AGO else 2 * LONG_AGO
    return events


@micropython.viper
def hold(state: ptr32, beats: ptr32, labels: ptr32, rr: ptr32, rate: ptr32, height: ptr32, af: ptr32, odds: ptr32):
    """Fill the streams over the samples just scanned, as if nothing had happened in them."""
    rate_bpm = state[RATE_BPM]
    for i in range(state[_START], state[END]):
        beats[i] = 0
        labels[i] = 0
        rr[i] = 0
        rate[i] = rate_bpm
        height[i] = 0
        af[i] = 0
        odds[i] = 0
