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
from fixbeat.rhythm.verdict import BEATLESS, COMPRESSING, FIBRILLATION, NOISY, UNDECIDED, UNJUDGED, judge
from fixbeat.rhythm.waveform import FEATURES, SLOPE, STEP_SAMPLES
from fixbeat.rhythm.waveform_weights import WEIGHTS

_PAUSE_LIMIT = const(0)  # samples without a heartbeat that make asystole
_CLOCK = const(1)  # the sample's place in its step
_VERDICTS = const(2)
_PEAK_DUE = const(3)  # samples until the lack of a peak makes asystole
_HEARTBEAT_DUE = const(4)  # the same for the lack of a heartbeat in the waveform, counted in whole steps
_DOUBT = const(5)  # the present values of those streams, but for gaps
_CONDITIONS = const(6)
_LOW_UV = const(7)  # the signal's range just before the limit
_HIGH_UV = const(8)

_REPORT_SAMPLES = const(125)  # a beat just inside the limit needs this long to be reported
_QUIET_UV = const(250)  # room for a P wave, but for few beats


@micropython.viper
def _conclude(state: ptr32):
    """Work out the doubt and the condition. Noise never stands in for fibrillation.

    Asystole has two ways in: no peak, or peaks in a waveform that holds no heartbeat, such as a noisy flat line.
    Peaks also go missing in fibrillation and in noise, so it does not start while there is evidence of those.
    """
    verdicts = state[_VERDICTS]
    overdue = state[_PEAK_DUE] <= 0 or state[_HEARTBEAT_DUE] <= 0
    if state[_CONDITIONS] == int(ASYSTOLE):
        flat = overdue or verdicts & int(BEATLESS) != 0  # a stray peak does not end it
    else:
        flat = overdue and verdicts & int(UNDECIDED) == 0
    state[_DOUBT] = int(DOUBT_NOISE) if verdicts & (int(NOISY) | int(BEATLESS)) else 0
    if verdicts & int(FIBRILLATION):
        state[_DOUBT] = int(DOUBT_VF)
        state[_CONDITIONS] = int(VF)
    elif verdicts & int(NOISY):
        state[_CONDITIONS] = int(NOISE)
    else:
        state[_CONDITIONS] = int(ASYSTOLE) if flat else 0


@micropython.viper
def _near_the_limit(state: ptr32, ecg_uv: int):
    """Asystole starts at the limit itself if the signal is quiet. If not, the detector gets its time to report."""
    due = state[_PEAK_DUE]
    if due == 2 * _REPORT_SAMPLES or ecg_uv < state[_LOW_UV]:
        state[_LOW_UV] = ecg_uv
    if due == 2 * _REPORT_SAMPLES or ecg_uv > state[_HIGH_UV]:
        state[_HIGH_UV] = ecg_uv
    if due == 0 or (due == _REPORT_SAMPLES and state[_HIGH_UV] - state[_LOW_UV] < _QUIET_UV):
        state[_PEAK_DUE] = 0
        _conclude(state)
        if state[_CONDITIONS] == 0:  # held back for now, and by the next try a beat may be on its way
            state[_PEAK_DUE] = 2 * _REPORT_SAMPLES + 1


@micropython.viper
def _take_verdicts(state: ptr32, verdicts: int):
    flat = verdicts & (int(BEATLESS) | int(FIBRILLATION)) == int(BEATLESS)
    if not flat or state[_VERDICTS] & (int(BEATLESS) | int(UNJUDGED)) == 0:
        state[_HEARTBEAT_DUE] = state[_PAUSE_LIMIT]
    elif state[_HEARTBEAT_DUE] > 0:
        state[_HEARTBEAT_DUE] -= int(STEP_SAMPLES)
    state[_VERDICTS] = verdicts
    _conclude(state)


@micropython.viper
def _take_peak(state: ptr32, peak: int, artifact: int) -> int:
    """The peak, or 0 if it is a compression: they are all that is left to find in a waveform without heartbeats."""
    verdicts = state[_VERDICTS]
    if verdicts & (int(BEATLESS) | int(UNJUDGED)) and (artifact or verdicts & int(COMPRESSING)):
        return 0
    due = state[_PAUSE_LIMIT] - (peak - 1)
    if due > state[_PEAK_DUE]:
        state[_PEAK_DUE] = due
        if state[_CONDITIONS]:
            _conclude(state)
    return peak


@micropython.viper
def watch(
    ecg: ptr32,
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
    """`heart_peaks` is `peaks` without the compressions; `conditions` has the bits of KINDS. No count passes 0."""
    clock = state[_CLOCK]
    for i in range(count):
        if clock < int(FEATURES):
            step[clock] = features[i]
        elif clock == int(FEATURES):
            _take_verdicts(state, int(judge(step, evidence, window, rules, inputs, hidden, odds, weights)))
        clock = (clock + 1) & (int(STEP_SAMPLES) - 1)
        due = state[_PEAK_DUE]
        if due > 0:
            state[_PEAK_DUE] = due - 1
            if due <= 2 * _REPORT_SAMPLES + 1:
                _near_the_limit(state, ecg[i])
        heart_peaks[i] = int(_take_peak(state, peaks[i], artifact[i])) if peaks[i] else 0
        doubt[i] = state[_DOUBT]
        conditions[i] = state[_CONDITIONS]
        if contact[i]:
            doubt[i] |= int(DOUBT_GAP) if contact[i] & int(DOUBT_GAP) else int(DOUBT_NOISE)  # else, recovering
            if contact[i] & int(LEAD_OFF):
                conditions[i] = int(LEAD_OFF)
                state[_PEAK_DUE] = state[_HEARTBEAT_DUE] = state[_PAUSE_LIMIT]
                if state[_CONDITIONS] == int(ASYSTOLE):
                    state[_CONDITIONS] = 0
    state[_CLOCK] = clock


class Watch(Stage):
    def __init__(self, sources: tuple[ptr32, ...], asystole_ms: int, delay_samples: int) -> None:
        """`sources` are the streams `ecg`, `features`, `contact`, `artifact` and `peaks`."""
        self.heart_peaks = ints(len(sources[0]))
        self.doubt = ints(len(sources[0]))
        self.conditions = ints(len(sources[0]))
        self.buffers = sources + (self.heart_peaks, self.doubt, self.conditions)
        state = ints(9)
        state[_PAUSE_LIMIT] = asystole_ms * FS_HZ // 1000 + _REPORT_SAMPLES
        state[_PEAK_DUE] = state[_PAUSE_LIMIT] + delay_samples
        window = ints(verdict.WINDOW_STEPS * (FEATURES - SLOPE))
        self.memory = (state, ints(FEATURES), ints(verdict.STATE), window, array("i", verdict.RULES))
        network = Network(WEIGHTS)
        self.network = (network.inputs, network.hidden, network.scores, network.weights)
        super().__init__("watch", {"heart_peaks": self.heart_peaks, "doubt": self.doubt, "conditions": self.conditions})

    @micropython.native  # as bytecode, a call with this many arguments would take its frame from the heap
    def process(self, count: int) -> None:
        ecg, features, contact, artifact, peaks, heart_peaks, doubt, conditions = self.buffers
        state, step, evidence, window, rules = self.memory
        inputs, hidden, odds, weights = self.network
        # fmt: off
        watch(
            ecg, features, contact, artifact, peaks, heart_peaks, doubt, conditions, count,
            state, step, evidence, window, rules, inputs, hidden, odds, weights,
        )
        # fmt: on
