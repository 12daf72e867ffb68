"""The stage that puts each second of waveform to the rules for `vf`, `noise` and `asystole`."""

import micropython
from micropython import const

from fixbeat.alarms.asystole import TICK_SAMPLES, Asystole, judge_beatless, restart, take_peak, tick
from fixbeat.alarms.fibrillation import Fibrillation, judge_fibrillation
from fixbeat.alarms.kinds import ASYSTOLE, LEAD_OFF, NOISE, TACHYCARDIA, VF
from fixbeat.alarms.noise import Noise, judge_noise
from fixbeat.alarms.odds import Odds, reckon
from fixbeat.alarms.waveform import FEATURES, STEP_SAMPLES
from fixbeat.alarms.waveform_weights import TABLE
from fixbeat.beats.doubt import DOUBT_GAP, DOUBT_NOISE, DOUBT_VF
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import FS_HZ
from fixbeat.records import Record


class Verdicts(Record):
    def __init__(self, asystole_samples: int, delay_samples: int) -> None:
        self.odds = Odds(TABLE)
        self.fibrillation = Fibrillation()
        self.noise = Noise()
        self.asystole = Asystole(asystole_samples, delay_samples)
        self.found = 0  # VF, NOISE or neither: noise never stands in for fibrillation
        self.suspected = False  # there is some evidence of either


def _take_step(verdicts: Verdicts) -> int:
    """Judge the features of one more step, and return the doubt that the result casts on the peaks."""
    odds, vf, noise = verdicts.odds, verdicts.fibrillation.evidence, verdicts.noise
    reckon(odds)
    judge_fibrillation(verdicts.fibrillation, odds)
    judge_noise(noise, odds)
    judge_beatless(verdicts.asystole, odds)
    verdicts.found = VF if vf.holds else NOISE if noise.evidence.holds else 0
    verdicts.suspected = vf.total_q8 > 0 or noise.evidence.total_q8 > 0 or (noise.humming and not odds.compressing)
    return DOUBT_VF if vf.holds else DOUBT_NOISE if verdicts.found or verdicts.asystole.beatless.holds else 0


def _take_tick(verdicts: Verdicts, low_uv: int, high_uv: int, lead_off: int, too_fast: int) -> int:
    """The alarm bits until the next tick. A heart that is `too_fast` for the detector gives no peaks."""
    if lead_off or too_fast:
        restart(verdicts.asystole)
    tick(verdicts.asystole, low_uv, high_uv, verdicts.found != 0, verdicts.suspected)
    return verdicts.found | (ASYSTOLE if verdicts.asystole.holds else 0) | (TACHYCARDIA if too_fast else 0)


def _take_peak(verdicts: Verdicts, peak: int, since_tick_samples: int, artifact_uv: int) -> int:
    """The peak, or 0 if it is a compression: they are all that is left to find in a waveform without heartbeats."""
    odds = verdicts.odds
    if (verdicts.asystole.beatless.holds or not odds.started) and (artifact_uv or odds.compressing):
        return 0
    take_peak(verdicts.asystole, peak - 1 - since_tick_samples)
    return peak


_CLOCK = const(0)  # the sample's place in its step
_LOW_UV = const(1)  # the signal's range in this tick
_HIGH_UV = const(2)
_DOUBT = const(3)  # the present values of those streams, but for lost contact
_CONDITIONS = const(4)


@micropython.viper
def _watch(
    state: ptr32,
    verdicts: object,
    step: ptr32,
    scores: ptr32,
    ecg: ptr32,
    features: ptr32,
    contact: ptr32,
    artifact: ptr32,
    peaks: ptr32,
    too_fast: ptr32,
    verdict_odds: ptr32,
    heart_peaks: ptr32,
    doubt: ptr32,
    conditions: ptr32,
    count: int,
):
    """Gather each step's features in `step`, and call the rules when they are due. Takes any 16-bit `ecg`."""
    feature_count = int(FEATURES)
    step_mask = int(STEP_SAMPLES) - 1
    tick_mask = int(TICK_SAMPLES) - 1
    doubt_gap = int(DOUBT_GAP)
    doubt_noise = int(DOUBT_NOISE)
    lead_off = int(LEAD_OFF)
    clock = state[_CLOCK]
    low = state[_LOW_UV]
    high = state[_HIGH_UV]
    for i in range(count):
        verdict_odds[i] = 0
        if clock < feature_count:
            step[clock] = features[i]
        elif clock < feature_count + 3:
            if clock == feature_count:
                state[_DOUBT] = int(_take_step(verdicts))  # type: ignore[arg-type]  # viper's `object`
            verdict_odds[i] = scores[clock - feature_count]
        since_tick = (clock - feature_count) & tick_mask
        x = ecg[i]
        low = x if x < low else low
        high = x if x > high else high
        if since_tick == 0:
            state[_CONDITIONS] = int(_take_tick(verdicts, low, high, contact[i] & lead_off, too_fast[i]))  # type: ignore[arg-type]
            low = high = x
        heart_peaks[i] = int(_take_peak(verdicts, peaks[i], since_tick, artifact[i])) if peaks[i] else 0  # type: ignore[arg-type]
        doubt[i] = state[_DOUBT]
        conditions[i] = state[_CONDITIONS]
        if contact[i] | too_fast[i]:
            doubt[i] |= doubt_gap if contact[i] & doubt_gap else doubt_noise  # the lead is settling, or beats are lost
            conditions[i] |= contact[i] & lead_off
        clock = (clock + 1) & step_mask
    state[_CLOCK] = clock
    state[_LOW_UV] = low
    state[_HIGH_UV] = high


class Watch(Stage):
    """Adds `heart_peaks` (`peaks` without the compressions), `doubt`, and `conditions`, with the bits of KINDS.

    `verdict_odds` shows the network's three answers, on the samples that follow a step's `features`.
    """

    def __init__(self, ecg: ptr32, streams: dict[str, ptr32], asystole_ms: int, delay_samples: int) -> None:
        self._state = ints(5)
        self._verdicts = Verdicts(asystole_ms * FS_HZ // 1000, delay_samples)
        self._ecg = ecg
        self._features = streams["features"]
        self._contact = streams["contact"]
        self._peaks = streams["peaks"]
        zeros = ints(len(ecg))
        self._artifact = streams.get("artifact", zeros)
        self._too_fast = streams.get("too_fast", zeros)
        names = ("verdict_odds", "heart_peaks", "doubt", "conditions")
        super().__init__("watch", {name: ints(len(ecg)) for name in names})

    def process(self, count: int) -> None:
        odds, streams = self._verdicts.odds, self.streams
        _watch(
            self._state,
            self._verdicts,
            odds.features,
            odds.network.scores,
            self._ecg,
            self._features,
            self._contact,
            self._artifact,
            self._peaks,
            self._too_fast,
            streams["verdict_odds"],
            streams["heart_peaks"],
            streams["doubt"],
            streams["conditions"],
            count,
        )
