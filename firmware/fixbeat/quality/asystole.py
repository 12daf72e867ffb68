"""Has the heart stopped? It has if, for too long, there has been no peak, or no heartbeat in the waveform.

| State   | Meaning                                                        | Leads to STOPPED               |
|---------|----------------------------------------------------------------|--------------------------------|
| BEATING | The limit is not up, or fibrillation or noise explain the wait | at the limit, if all is quiet  |
| OVERDUE | It is up, but a beat may be on its way through the detector    | when that beat would have come |
| EXCUSED | It is up, but fibrillation, noise or a jolt may be the cause   | 4 s after the limit            |
| STOPPED | Asystole                                                       |                                |

A peak in a waveform that holds heartbeats leads from any state back to BEATING.
"""

from micropython import const

from fixbeat.records import Record

TICK_SAMPLES = const(16)  # the time is kept in ticks of 64 ms

_BEATING = const(0)
_OVERDUE = const(1)
_EXCUSED = const(2)
STOPPED = const(3)

_REPORT_SAMPLES = const(112)  # a beat just inside the limit needs this long to be reported
_QUIET_UV = const(200)  # in one tick: room for a P wave, but for few beats
_LONGEST_EXCUSE_SAMPLES = const(1000)  # any alarm is better than none
_JOLT_UV = const(500)  # a whole tick this far from the baseline,
_T_WAVE_SAMPLES = const(200)  # after the last beat's T wave, is a jolt. It can block an amplifier for seconds
_LONG_SAMPLES = const(15000)  # a count must stop somewhere


class Wait(Record):
    """What has been seen since the heart last gave a sign."""

    def __init__(self, delay_samples: int) -> None:
        self.peakless_samples = -delay_samples - TICK_SAMPLES  # the first tick comes early
        self.beatless_samples = 0  # for how long the waveform has held no heartbeat
        self.quiet_samples = 0  # since the signal last moved as a beat might
        self.jolted = False


class Asystole(Record):
    def __init__(self, limit_samples: int) -> None:
        self.limit_samples = limit_samples
        self.state = _BEATING
        self.in_state_samples = 0


def _later(samples: int) -> int:
    return min(samples + TICK_SAMPLES, _LONG_SAMPLES)


def count_quiet_time(wait: Wait, low_uv: int, high_uv: int, beatless: bool) -> None:
    """Add a tick, in which the signal lay between those two."""
    wait.peakless_samples = _later(wait.peakless_samples)
    wait.beatless_samples = _later(wait.beatless_samples) if beatless else 0
    wait.quiet_samples = _later(wait.quiet_samples) if high_uv - low_uv < _QUIET_UV else 0
    if max(low_uv, -high_uv) > _JOLT_UV and wait.peakless_samples >= _T_WAVE_SAMPLES:
        wait.jolted = True


def take_peak(wait: Wait, age_samples: int) -> None:
    """The age counts back from the last tick, so it is negative for a peak since then."""
    wait.peakless_samples = min(wait.peakless_samples, age_samples)
    wait.jolted = wait.jolted and wait.beatless_samples > 0


def _next_state(asystole: Asystole, wait: Wait, suspected: bool) -> int:
    late_samples = max(wait.peakless_samples, wait.beatless_samples) - asystole.limit_samples
    if asystole.state == STOPPED:
        return STOPPED if late_samples >= 0 or wait.beatless_samples else _BEATING
    if late_samples < 0:
        return _BEATING
    if suspected or wait.jolted:
        return STOPPED if late_samples >= _LONGEST_EXCUSE_SAMPLES else _EXCUSED
    waited = asystole.state == _OVERDUE and asystole.in_state_samples >= _REPORT_SAMPLES
    return STOPPED if waited or wait.quiet_samples > _REPORT_SAMPLES else _OVERDUE


def judge_asystole(asystole: Asystole, wait: Wait, explained: bool, suspected: bool) -> None:
    """Peaks also go missing in fibrillation and in noise, which may have been found (`explained`) or be `suspected`."""
    state = _BEATING if explained else _next_state(asystole, wait, suspected)
    asystole.in_state_samples = _later(asystole.in_state_samples if state == asystole.state else 0)
    asystole.state = state
