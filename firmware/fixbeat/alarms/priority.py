"""The last stage: which of all the conditions found are shown as alarms."""

from micropython import const

from fixbeat.alarms.kinds import bit
from fixbeat.alarms.speed import Speed, check_speed
from fixbeat.beats.beat import Beat
from fixbeat.buffers import fill, ints, next_change, ptr32
from fixbeat.chain import Events, Stage
from fixbeat.quality import signs
from fixbeat.records import Record

_FROM_SIGNS = (
    (signs.LEAD_OFF, bit("lead_off")),
    (signs.FIBRILLATION, bit("vf")),
    (signs.NOISE, bit("noise")),
    (signs.ASYSTOLE, bit("asystole")),
    (signs.TOO_FAST, bit("tachycardia")),
)
_ALONE = (bit("lead_off"), bit("vf"), bit("noise"), bit("asystole"))  # each leaves no rhythm to describe
_IRREGULAR, _SAYS_MORE = bit("irregular"), bit("af") | bit("vt")
_SHORTEST_SAMPLES = const(250)


class Shown(Record):
    def __init__(self, limits: dict) -> None:
        self.speed = Speed(limits)
        self.from_beats = 0  # what the last beat found. It holds until the next, or until the rate is lost
        self.quality = self.rate_bpm = 0  # when the alarms were last chosen
        self.alarms = 0
        self.held_samples = 0  # until the newest alarm may end


def _outrank(found: int) -> int:
    for alarm in _ALONE:
        if found & alarm:
            return alarm
    return found & ~_IRREGULAR if found & _SAYS_MORE else found


def _choose(shown: Shown, quality: int, rate_bpm: int) -> None:
    """An alarm starts at once, and lasts a second unless it is outranked."""
    shown.quality, shown.rate_bpm = quality, rate_bpm
    if not rate_bpm:
        shown.from_beats = 0
    found = shown.from_beats | (shown.alarms if shown.held_samples else 0)
    for sign, alarm in _FROM_SIGNS:
        found |= alarm if quality & sign else 0
    found = _outrank(found)
    if found & ~shown.alarms:
        shown.held_samples = _SHORTEST_SAMPLES
    shown.alarms = found


def _hold(shown: Shown, quality: ptr32, rate: ptr32, alarms: ptr32, start: int, end: int) -> None:
    """Fill in the alarms where there is no beat. They change only with quality or rate, or when their second is up."""
    while start < end:
        if quality[start] != shown.quality or rate[start] != shown.rate_bpm:
            _choose(shown, quality[start], rate[start])
        stop = min(start + shown.held_samples, end) if shown.held_samples else end
        stop = next_change(quality, start, next_change(rate, start, stop, shown.rate_bpm), shown.quality)
        fill(alarms, start, stop, shown.alarms)
        if shown.held_samples:
            shown.held_samples -= stop - start
            if not shown.held_samples:
                shown.quality = -1  # so that they are chosen anew
        start = stop


def _show(shown: Shown, beats: list[Beat], found: int, quality: ptr32, rate: ptr32, alarms: ptr32, count: int) -> None:
    start = 0
    for k in range(found):
        beat = beats[k]
        if beat.in_rate:
            _hold(shown, quality, rate, alarms, start, beat.at)
            start = beat.at
            shown.from_beats = beat.alarms | check_speed(shown.speed, beat)
            _choose(shown, quality[start], rate[start])
    _hold(shown, quality, rate, alarms, start, count)


class Alarms(Stage):
    def __init__(self, beats: Events, quality: ptr32, rate: ptr32, limits: dict) -> None:
        self._beats = beats
        self._quality = quality
        self._rate = rate
        self._shown = Shown(limits)
        self.output = ints(len(rate))
        super().__init__("alarms", {"alarms": self.output})

    def process(self, count: int) -> None:
        _show(self._shown, self._beats.records, self._beats.count, self._quality, self._rate, self.output, count)
