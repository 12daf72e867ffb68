"""The stage that puts each second of waveform to the rules for fibrillation, noise and asystole."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Events, Stage
from fixbeat.quality.asystole import STOPPED, TICK_SAMPLES, Asystole, Wait, count_quiet_time, judge_asystole, take_peak
from fixbeat.quality.beatless import CEILING_Q8, judge_beatless
from fixbeat.quality.evidence import Evidence
from fixbeat.quality.fibrillation import Fibrillation, judge_fibrillation
from fixbeat.quality.noise import Noise, judge_noise
from fixbeat.quality.odds import Odds, score_second
from fixbeat.quality.signs import ASYSTOLE, FIBRILLATION, LEAD_OFF, NOISE, TOO_FAST, UNSURE
from fixbeat.quality.waveform import HANDOVER_SAMPLES, Second
from fixbeat.quality.waveform_weights import TABLE
from fixbeat.records import Record

_SINCE_TICK = const(0)  # the kernel's state: in samples,
_LOW_UV = const(1)  # the signal's range in that time,
_HIGH_UV = const(2)
_SIGNS = const(3)  # and what that tick found


class Verdicts(Record):
    def __init__(self, asystole_samples: int, delay_samples: int) -> None:
        self.odds = Odds(TABLE)
        self.fibrillation = Fibrillation()
        self.noise = Noise()
        self.beatless = Evidence(1, CEILING_Q8)
        self.wait = Wait(delay_samples)
        self.asystole = Asystole(asystole_samples)
        self.signs = 0  # of the last second
        self.suspected = False  # there is some evidence of fibrillation or noise
        self.compressing = False
        self.state = ints(4)
        self.state[_SINCE_TICK] = -HANDOVER_SAMPLES % TICK_SAMPLES  # so that each second comes at a tick


def _take_second(verdicts: Verdicts, second: Second) -> None:
    vf, noise = verdicts.fibrillation.evidence, verdicts.noise
    started = verdicts.odds.started
    score_second(verdicts.odds, second)
    if second.compressing and not started:  # a recording that starts under compressions must show its heartbeats
        verdicts.beatless.holds = True
    judge_fibrillation(verdicts.fibrillation, second)
    judge_noise(noise, second)
    was_beatless = verdicts.beatless.holds
    judge_beatless(verdicts.beatless, second)
    if second.compressing and was_beatless and not verdicts.beatless.holds and verdicts.asystole.state != STOPPED:
        take_peak(verdicts.wait, 0)  # those that were dropped as compressions held heartbeats after all
    if vf.holds:  # noise never stands in for it
        verdicts.signs = FIBRILLATION
    else:
        verdicts.signs = NOISE | UNSURE if noise.evidence.holds else UNSURE if verdicts.beatless.holds else 0
    verdicts.suspected = vf.total_q8 > 0 or noise.evidence.total_q8 > 0 or (noise.humming and not second.compressing)
    verdicts.compressing = second.compressing


def _take_tick(verdicts: Verdicts, low_uv: int, high_uv: int, contact: int, too_fast: int) -> int:
    """The signs until the next tick. A heart that is `too_fast` for the detector gives no peaks."""
    wait, asystole = verdicts.wait, verdicts.asystole
    blind = contact & LEAD_OFF != 0 or too_fast != 0
    if blind:  # time in which no beat could have been seen does not count
        wait.peakless_samples = wait.beatless_samples = 0
    count_quiet_time(wait, low_uv, high_uv, verdicts.beatless.holds)
    judge_asystole(asystole, wait, blind or verdicts.signs & (FIBRILLATION | NOISE) != 0, verdicts.suspected)
    return verdicts.signs | (ASYSTOLE if asystole.state == STOPPED else 0) | (TOO_FAST if too_fast else 0)


def _take_peak(verdicts: Verdicts, peak: int, since_tick_samples: int, artifact_uv: int) -> int:
    """The peak, or 0 if it is a compression: they are all that is left to find in a waveform without heartbeats."""
    if (verdicts.beatless.holds or not verdicts.odds.started) and (artifact_uv or verdicts.compressing):
        return 0
    take_peak(verdicts.wait, peak - 1 - since_tick_samples)
    return peak


@micropython.viper
def _watch(
    state: ptr32,
    verdicts: object,
    ecg: ptr32,
    artifact: ptr32,
    contact: ptr32,
    peaks: ptr32,
    too_fast: ptr32,
    heart_peaks: ptr32,
    quality: ptr32,
    start: int,
    end: int,
):
    """Call the rules at each tick and each peak. Takes any 16-bit `ecg`."""
    tick_mask = int(TICK_SAMPLES) - 1
    since_tick = state[_SINCE_TICK]
    low = state[_LOW_UV]
    high = state[_HIGH_UV]
    for i in range(start, end):
        x = ecg[i]
        low = x if x < low else low
        high = x if x > high else high
        if since_tick == 0:
            state[_SIGNS] = int(_take_tick(verdicts, low, high, contact[i], too_fast[i]))  # type: ignore[arg-type]  # viper's `object`
            low = high = x
        heart_peaks[i] = int(_take_peak(verdicts, peaks[i], since_tick, artifact[i])) if peaks[i] else 0  # type: ignore[arg-type]  # likewise
        quality[i] = state[_SIGNS] | contact[i] | (int(UNSURE) if too_fast[i] else 0)
        since_tick = (since_tick + 1) & tick_mask
    state[_SINCE_TICK] = since_tick
    state[_LOW_UV] = low
    state[_HIGH_UV] = high


def _follow(
    verdicts: Verdicts,
    seconds: list[Second],
    found: int,
    ecg: ptr32,
    artifact: ptr32,
    contact: ptr32,
    peaks: ptr32,
    too_fast: ptr32,
    heart_peaks: ptr32,
    quality: ptr32,
    count: int,
) -> None:
    start = 0
    for k in range(found + 1):
        end = seconds[k].at if k < found else count
        _watch(verdicts.state, verdicts, ecg, artifact, contact, peaks, too_fast, heart_peaks, quality, start, end)
        if k < found:
            _take_second(verdicts, seconds[k])
        start = end


class Watch(Stage):
    """Adds `heart_peaks`, which is `peaks` without the compressions, and `quality`."""

    def __init__(
        self,
        seconds: Events,
        ecg: ptr32,
        artifact: ptr32,
        contact: ptr32,
        peaks: ptr32,
        too_fast: ptr32,
        asystole_samples: int,
        delay_samples: int,
    ) -> None:
        self._seconds, self._ecg, self._artifact = seconds, ecg, artifact
        self._contact, self._peaks, self._too_fast = contact, peaks, too_fast
        self._verdicts = Verdicts(asystole_samples, delay_samples)
        super().__init__("watch", {"heart_peaks": ints(len(ecg)), "quality": ints(len(ecg))})

    def process(self, count: int) -> None:
        _follow(
            self._verdicts, self._seconds.records, self._seconds.count,
            self._ecg, self._artifact, self._contact, self._peaks, self._too_fast,
            self.streams["heart_peaks"], self.streams["quality"], count,
        )  # fmt: skip
