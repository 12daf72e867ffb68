"""From the waveform's verdicts and the detector's peaks to `vf`, `asystole`, `noise` and `lead_off`."""

from array import array

import micropython
from micropython import const

from fixbeat.alarms import verdict
from fixbeat.alarms.kinds import ASYSTOLE, DOUBT_GAP, DOUBT_NOISE, DOUBT_VF, LEAD_OFF, NOISE, VF
from fixbeat.alarms.verdict import BEATLESS, COMPRESSING, FIBRILLATION, NOISY, UNDECIDED, UNJUDGED, judge
from fixbeat.alarms.waveform import FEATURES, STEP_SAMPLES
from fixbeat.alarms.waveform_weights import WEIGHTS
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import FS_HZ
from fixbeat.network import Network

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


def _conclude(state: ptr32) -> None:
    """Work out the doubt and the condition. Noise never stands in for fibrillation.

    Asystole has two ways in: no peak, or peaks in a waveform that holds no heartbeat, such as a noisy flat line.
    Peaks also go missing in fibrillation and in noise, so it does not start while there is evidence of those.
    """
    verdicts = state[_VERDICTS]
    overdue = state[_PEAK_DUE] <= 0 or state[_HEARTBEAT_DUE] <= 0
    if state[_CONDITIONS] == ASYSTOLE:
        flat = overdue or verdicts & BEATLESS != 0  # a stray peak does not end it
    else:
        flat = overdue and verdicts & UNDECIDED == 0
    state[_DOUBT] = DOUBT_NOISE if verdicts & (NOISY | BEATLESS) else 0
    if verdicts & FIBRILLATION:
        state[_DOUBT] = DOUBT_VF
        state[_CONDITIONS] = VF
    elif verdicts & NOISY:
        state[_CONDITIONS] = NOISE
    else:
        state[_CONDITIONS] = ASYSTOLE if flat else 0


def _near_the_limit(state: ptr32, ecg_uv: int) -> None:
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


def _take_step(state: ptr32, judging: tuple) -> None:
    step, evidence, window, inputs, network = judging
    verdicts = judge(step, evidence, window, inputs, network)
    flat = verdicts & (BEATLESS | FIBRILLATION) == BEATLESS
    if not flat or state[_VERDICTS] & (BEATLESS | UNJUDGED) == 0:
        state[_HEARTBEAT_DUE] = state[_PAUSE_LIMIT]
    elif state[_HEARTBEAT_DUE] > 0:
        state[_HEARTBEAT_DUE] -= STEP_SAMPLES
    if state[_VERDICTS] & ~verdicts & BEATLESS and verdicts & COMPRESSING and state[_CONDITIONS] == 0:
        state[_PEAK_DUE] = state[_PAUSE_LIMIT]  # the peaks that were dropped as compressions held heartbeats after all
    state[_VERDICTS] = verdicts
    _conclude(state)


def _take_peak(state: ptr32, peak: int, artifact: int) -> int:
    """The peak, or 0 if it is a compression: they are all that is left to find in a waveform without heartbeats."""
    verdicts = state[_VERDICTS]
    if verdicts & (BEATLESS | UNJUDGED) and (artifact or verdicts & COMPRESSING):
        return 0
    due = state[_PAUSE_LIMIT] - (peak - 1)
    if due > state[_PEAK_DUE]:
        state[_PEAK_DUE] = due
        if state[_CONDITIONS]:
            _conclude(state)
    return peak


@micropython.viper
def _watch(
    state: ptr32,
    ecg: ptr32,
    features: ptr32,
    contact: ptr32,
    artifact: ptr32,
    peaks: ptr32,
    heart_peaks: ptr32,
    doubt: ptr32,
    conditions: ptr32,
    count: int,
    step: ptr32,
    slots: object,
    judging: object,
):
    """`heart_peaks` is `peaks` without the compressions; `conditions` has the bits of KINDS. No count passes 0.

    `slots` is `state` once more, for bytecode, which cannot use a pointer. Viper has it only as an `object`,
    which mypy is told to let pass.
    """
    feature_count = int(FEATURES)
    step_samples = int(STEP_SAMPLES)
    doubt_gap = int(DOUBT_GAP)
    doubt_noise = int(DOUBT_NOISE)
    lead_off = int(LEAD_OFF)
    asystole = int(ASYSTOLE)
    clock = state[_CLOCK]
    for i in range(count):
        if clock < feature_count:
            step[clock] = features[i]
        elif clock == feature_count:
            _take_step(slots, judging)  # type: ignore[arg-type]
        clock = (clock + 1) & (step_samples - 1)
        due = state[_PEAK_DUE]
        if due > 0:
            state[_PEAK_DUE] = due - 1
            if due <= 2 * _REPORT_SAMPLES + 1:
                _near_the_limit(slots, ecg[i])  # type: ignore[arg-type]
        heart_peaks[i] = int(_take_peak(slots, peaks[i], artifact[i])) if peaks[i] else 0  # type: ignore[arg-type]
        doubt[i] = state[_DOUBT]
        conditions[i] = state[_CONDITIONS]
        if contact[i]:
            doubt[i] |= doubt_gap if contact[i] & doubt_gap else doubt_noise  # else, recovering
            if contact[i] & lead_off:
                conditions[i] = lead_off
                state[_PEAK_DUE] = state[_HEARTBEAT_DUE] = state[_PAUSE_LIMIT]
                if state[_CONDITIONS] == asystole:
                    state[_CONDITIONS] = 0
    state[_CLOCK] = clock


class Watch(Stage):
    def __init__(self, sources: tuple[ptr32, ...], asystole_ms: int, delay_samples: int) -> None:
        """`sources` are the streams `ecg`, `features`, `contact`, `artifact` and `peaks`."""

        heart_peaks, doubt, conditions = (ints(len(sources[0])) for _ in range(3))
        state = ints(9)
        state[_PAUSE_LIMIT] = asystole_ms * FS_HZ // 1000 + _REPORT_SAMPLES
        state[_PEAK_DUE] = state[_PAUSE_LIMIT] + delay_samples
        step = ints(FEATURES)
        window = array("h", [0] * (verdict.WINDOW_STEPS * verdict.INPUTS))
        self._judging = (step, ints(verdict.STATE), window, ints(verdict.INPUTS), Network(WEIGHTS))
        self._buffers = sources + (heart_peaks, doubt, conditions, state, step)
        super().__init__("watch", {"heart_peaks": heart_peaks, "doubt": doubt, "conditions": conditions})

    def process(self, count: int) -> None:
        ecg, features, contact, artifact, peaks, kept, doubt, found, state, step = self._buffers
        _watch(state, ecg, features, contact, artifact, peaks, kept, doubt, found, count, step, state, self._judging)
