"""From the waveform's verdicts and the detector's peaks to `vf`, `asystole`, `noise` and `lead_off`."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import FS_HZ
from fixbeat.rhythm import verdict
from fixbeat.rhythm.kinds import ASYSTOLE, DOUBT_GAP, DOUBT_NOISE, DOUBT_VF, LEAD_OFF, NOISE, VF
from fixbeat.rhythm.network import Network
from fixbeat.rhythm.verdict import BEATLESS, FIBRILLATION, NOISY, UNDECIDED, judge
from fixbeat.rhythm.waveform import FEATURES, SLOPE, STEP_SAMPLES
from fixbeat.rhythm.waveform_weights import WEIGHTS

_PAUSE_LIMIT = const(0)  # samples without a heartbeat that make asystole
_CLOCK = const(1)  # the sample's place in its step
_VERDICTS = const(2)
_DOUBT = const(3)  # the bits of `doubt` and of `conditions` that the verdicts give
_CONDITIONS = const(4)
_SINCE_PEAK = const(5)  # samples, up to the limit
_SINCE_HEARTBEAT = const(6)  # the same, by the waveform
_COMPRESSING_FOR = const(7)  # samples until compressions count as over
_FOUND = const(8)  # the last sample's conditions

_REPORT_SAMPLES = const(100)  # a beat just inside the limit needs this long to be reported
_AFTER_COMPRESSIONS_SAMPLES = const(300)


@micropython.viper
def _take(verdicts: int, state: ptr32):
    """Without heartbeats in the waveform, peaks give no rate. Noise never stands in for fibrillation."""
    doubt = 0
    conditions = 0
    if verdicts & int(FIBRILLATION):
        doubt = int(DOUBT_VF)
        conditions = int(VF)
    elif verdicts & int(NOISY):
        doubt = int(DOUBT_NOISE)
        conditions = int(NOISE)
    elif verdicts & int(BEATLESS):
        doubt = int(DOUBT_NOISE)
    state[_VERDICTS] = verdicts
    state[_DOUBT] = doubt
    state[_CONDITIONS] = conditions


@micropython.viper
def watch(
    features: ptr32,
    contact: ptr32,
    artifact: ptr32,
    peaks: ptr32,
    heart_peaks: ptr32,
    doubt: ptr32,
    conditions: ptr32,
    count: int,
    state: ptr32,
    step: ptr32,
    evidence: ptr32,
    window: ptr32,
    rules: ptr32,
    inputs: ptr32,
    hidden: ptr32,
    odds: ptr32,
    weights: ptr32,
):
    """`heart_peaks` is `peaks` without the compressions; `conditions` has the bits of KINDS. All counters saturate.

    Asystole has two ways in: no peak, or peaks in a waveform that holds no heartbeat, such as a noisy flat line.
    """
    width = int(FEATURES)
    last_sample = int(STEP_SAMPLES) - 1
    gap = int(DOUBT_GAP)
    lead_off = int(LEAD_OFF)
    asystole = int(ASYSTOLE)
    beatless = int(BEATLESS)
    undecided = int(UNDECIDED)
    limit = state[_PAUSE_LIMIT]
    clock = state[_CLOCK]
    verdicts = state[_VERDICTS]
    since_peak = state[_SINCE_PEAK]
    since_heartbeat = state[_SINCE_HEARTBEAT]
    compressing_for = state[_COMPRESSING_FOR]
    found = state[_FOUND]
    for i in range(count):
        if artifact[i]:
            compressing_for = _AFTER_COMPRESSIONS_SAMPLES
        elif compressing_for:
            compressing_for -= 1
        if clock < width:
            step[clock] = features[i]
        elif clock == width:
            verdicts = int(judge(step, compressing_for, evidence, window, rules, inputs, hidden, odds, weights))
            _take(verdicts, state)
        clock = (clock + 1) & last_sample

        peak = peaks[i]
        if verdicts & beatless:
            since_heartbeat += 1 if since_heartbeat < limit else 0
            if compressing_for:
                peak = 0
        else:
            since_heartbeat = 0
        since_peak += 1 if since_peak < limit else 0
        if peak and peak <= since_peak:
            since_peak = peak - 1
        heart_peaks[i] = peak

        if contact[i] & lead_off:
            found = lead_off
            since_peak = 0
            since_heartbeat = 0
        elif since_peak < limit and since_heartbeat < limit:
            found = state[_CONDITIONS]
        elif state[_CONDITIONS] or (verdicts & undecided and found != asystole):
            found = state[_CONDITIONS]  # peaks also go missing in fibrillation and in noise, so those come first
        else:
            found = asystole
        conditions[i] = found
        doubt[i] = state[_DOUBT] | (contact[i] & gap)
    state[_CLOCK] = clock
    state[_SINCE_PEAK] = since_peak
    state[_SINCE_HEARTBEAT] = since_heartbeat
    state[_COMPRESSING_FOR] = compressing_for
    state[_FOUND] = found


class Watch(Stage):
    def __init__(
        self, features: ptr32, contact: ptr32, artifact: ptr32, peaks: ptr32, asystole_ms: int, delay_samples: int
    ) -> None:
        self.sources = (features, contact, artifact, peaks)
        self.heart_peaks = ints(len(peaks))
        self.doubt = ints(len(peaks))
        self.conditions = ints(len(peaks))
        self.state = ints(9)
        self.state[_PAUSE_LIMIT] = asystole_ms * FS_HZ // 1000 + _REPORT_SAMPLES
        self.state[_SINCE_PEAK] = self.state[_SINCE_HEARTBEAT] = -delay_samples
        window = ints(verdict.WINDOW_STEPS * (FEATURES - SLOPE))
        self.judging = (ints(FEATURES), ints(verdict.STATE), window, array("i", verdict.RULES))
        network = Network(WEIGHTS)
        self.network = (network.inputs, network.hidden, network.scores, network.weights)
        super().__init__("watch", {"heart_peaks": self.heart_peaks, "doubt": self.doubt, "conditions": self.conditions})

    def process(self, count: int) -> None:
        features, contact, artifact, peaks = self.sources
        step, evidence, window, rules = self.judging
        inputs, hidden, odds, weights = self.network
        # fmt: off
        watch(
            features, contact, artifact, peaks, self.heart_peaks, self.doubt, self.conditions, count, self.state,
            step, evidence, window, rules, inputs, hidden, odds, weights,
        )
        # fmt: on
