"""Has the heart stopped? The alarm `asystole`.

There are two signs of it: the detector finds no peak, or it finds peaks in a waveform that holds no heartbeat, such as
a noisy flat line.
"""

from micropython import const

from fixbeat.quality.evidence import FADING_Q8, SURELY_NOT_Q8, Evidence, weigh
from fixbeat.quality.waveform import SLOPE, Second
from fixbeat.records import Record

TICK_SAMPLES = const(16)  # the time is kept in ticks of 64 ms

_CEILING_Q8 = const(1024)
_TO_START_Q8 = const(-256)
_UNLIKELY_Q8 = const(-384)
_NOT_FLAT = const(146)  # in 1/16 octave, like the features: the slope of one beat of 1 mV

_REPORT_SAMPLES = const(112)  # a beat just inside the limit needs this long to be reported
_QUIET_UV = const(200)  # in one tick: room for a P wave, but for few beats
_LONGEST_WAIT_SAMPLES = const(1000)  # for `vf` or `noise` to explain a pause: any alarm is better than none
_JOLT_UV = const(500)  # a whole tick this far from the baseline,
_T_WAVE_SAMPLES = const(200)  # after the last beat's T wave, is a jolt. It can block an amplifier for seconds
_LONG_SAMPLES = const(15000)  # a count must stop somewhere


class Asystole(Record):
    def __init__(self, limit_samples: int, delay_samples: int) -> None:
        self.limit_samples = limit_samples
        self.beatless = Evidence(1, _CEILING_Q8)  # that the waveform holds no heartbeat
        self.beatless_samples = 0  # for how long it has not
        self.since_peak_samples = -delay_samples - TICK_SAMPLES  # the first tick comes early
        self.quiet_samples = 0  # since the signal last moved as a beat might
        self.t_wave_samples = 0  # until the last beat's T wave is over
        self.jolted = False  # since the last heartbeat
        self.unexplained_samples = 0  # past the limit, with no sign of fibrillation, noise or a jolt
        self.holds = False


def judge_beatless(state: Asystole, second: Second) -> None:
    was_beatless = state.beatless.holds
    score_q8 = second.beatless_q8 + (0 if was_beatless else _TO_START_Q8)
    if not second.fresh:
        score_q8 = FADING_Q8
    elif second.compressing:
        if second.beatless_q8 < _UNLIKELY_Q8:
            score_q8 = SURELY_NOT_Q8  # at once, because heartbeats are being dropped as compressions
    elif second.noise_q8 <= 0 and second.features[SLOPE] >= _NOT_FLAT:
        score_q8 = SURELY_NOT_Q8  # the first beat after a pause need not wait for the window to fill
    weigh(state.beatless, score_q8)
    if second.compressing and was_beatless and not state.beatless.holds and not state.holds:
        state.since_peak_samples = 0  # the peaks that were dropped held heartbeats after all


def take_peak(state: Asystole, age_samples: int) -> None:
    """The age counts back from the last tick, so it is negative for a peak since then."""
    state.since_peak_samples = min(state.since_peak_samples, age_samples)
    state.t_wave_samples = _T_WAVE_SAMPLES - age_samples
    state.jolted = state.jolted and state.beatless.holds


def restart(state: Asystole) -> None:
    """Time in which no beat could have been seen does not count."""
    state.since_peak_samples = state.beatless_samples = 0
    state.holds = False


def count_quiet_time(state: Asystole, low_uv: int, high_uv: int, explained: bool, suspected: bool) -> None:
    """Peaks also go missing in fibrillation and in noise, which may have been found (`explained`) or be `suspected`.

    The alarm starts at the limit itself if the signal is quiet. If not, the detector gets its time to report.
    """
    state.since_peak_samples = _later(state.since_peak_samples)
    state.beatless_samples = _later(state.beatless_samples) if state.beatless.holds else 0
    state.quiet_samples = _later(state.quiet_samples) if high_uv - low_uv < _QUIET_UV else 0
    state.t_wave_samples = max(state.t_wave_samples - TICK_SAMPLES, 0)
    state.jolted = state.jolted or (not state.t_wave_samples and max(low_uv, -high_uv) > _JOLT_UV)
    suspected = suspected or state.jolted
    late_samples = max(state.since_peak_samples, state.beatless_samples) - state.limit_samples
    state.unexplained_samples = _later(state.unexplained_samples) if late_samples >= 0 and not suspected else 0
    if explained:
        state.holds = False
    elif state.holds:
        state.holds = late_samples >= 0 or state.beatless.holds  # a stray peak does not end it
    elif state.unexplained_samples:
        state.holds = max(state.quiet_samples, state.unexplained_samples) > _REPORT_SAMPLES
    else:
        state.holds = late_samples >= _LONGEST_WAIT_SAMPLES


def _later(samples: int) -> int:
    return min(samples + TICK_SAMPLES, _LONG_SAMPLES)
