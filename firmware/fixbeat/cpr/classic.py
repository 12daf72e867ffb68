"""The published CPR artifact filter: LMS on the harmonics of the compression phase (Irusta et al. 2009)."""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32
from fixbeat.chain import Stage
from fixbeat.cpr.instants import PAUSE_SAMPLES
from fixbeat.cpr.plan import CLOCK_MASK, DELAY_SAMPLES, Plan, add_instant
from fixbeat.cpr.tables import sine_table

HARMONICS = const(5)
MAX_HARMONICS = const(10)
STEP_Q16 = const(2333)  # 2μ, for μ = 0.0178
GAP_SAMPLES = const(250)

_LIMIT_UV = const(32767)
_COEFFICIENT_LIMIT = const(32767 << 8)
_UPDATE_LIMIT = const(4095 << 6)

_CLOCK = const(0)
_WAITED = const(1)  # samples since the last instant came; saturates
_HARMONICS = const(2)
_STEP = const(3)
_COEFFICIENTS = const(4)  # a and b of each harmonic in turn


@micropython.viper
def cancel(
    state: ptr32,
    sine: ptr16,
    source: ptr32,
    instants: ptr32,
    cleaned: ptr32,
    artifacts: ptr32,
    amplitudes: ptr32,
    count: int,
    history: ptr32,
    entries: ptr32,
    plan: object,  # the `Plan` that has those entries; viper knows no classes
):
    """artifact = A·Σ(a·cos kφ + b·sin kφ); e = x - artifact; a += 2μ·e·A·cos kφ; b += 2μ·e·A·sin kφ.

    Samples are 16-bit µV, A and the sine Q12, coefficients Q8 µV, and the update 2μ·e·A Q6 µV. The artifact, the
    error and each coefficient saturate at 32.767 mV and the update at 4.095 mV, so no product passes 2**31 for any
    input and any 2μ below 1. Results that accumulate round to nearest.
    """
    zero = int(SHORT_ZERO)
    delay = int(DELAY_SAMPLES)
    mask = int(CLOCK_MASK)
    high = _COEFFICIENT_LIMIT
    low = -_COEFFICIENT_LIMIT
    clock = state[_CLOCK]
    end = _COEFFICIENTS + 2 * state[_HARMONICS]
    for i in range(count):
        if instants[i]:
            add_instant(plan, clock, instants[i] - 1, state[_WAITED])  # type: ignore[arg-type]
            state[_WAITED] = 0
        if state[_WAITED] < mask:
            state[_WAITED] += 1
        history[clock & 511] = source[i]
        error = history[(clock - delay) & 511]
        entry = entries[(clock - delay) & mask]
        entries[clock ^ 512] = 0
        clock = (clock + 1) & mask
        amplitude = entry >> 16
        artifact = 0
        if amplitude:
            phase = entry & 0xFFFF
            angle = 32  # half a step of the table, to round
            k = _COEFFICIENTS
            while k < end:
                angle += phase
                place = (angle >> 6) & 1023
                in_phase = (state[k] >> 6) * (sine[place + 256] - zero)
                artifact += (in_phase + (state[k + 1] >> 6) * (sine[place] - zero)) >> 10
                k += 2
            if artifact > _LIMIT_UV << 4:
                artifact = _LIMIT_UV << 4
            elif artifact < -_LIMIT_UV << 4:
                artifact = -_LIMIT_UV << 4
            artifact = (artifact * amplitude + 0x8000) >> 16
            error -= artifact
            if error > _LIMIT_UV:
                error = _LIMIT_UV
            elif error < -_LIMIT_UV:
                error = -_LIMIT_UV

            update = (error * state[_STEP] + 512) >> 10
            if update > _UPDATE_LIMIT:
                update = _UPDATE_LIMIT
            elif update < -_UPDATE_LIMIT:
                update = -_UPDATE_LIMIT
            update = (update * amplitude + 2048) >> 12
            angle = 32
            k = _COEFFICIENTS
            while k < end:
                angle += phase
                place = (angle >> 6) & 1023
                a = state[k] + ((update * (sine[place + 256] - zero) + 512) >> 10)
                b = state[k + 1] + ((update * (sine[place] - zero) + 512) >> 10)
                state[k] = high if a > high else low if a < low else a
                state[k + 1] = high if b > high else low if b < low else b
                k += 2
        cleaned[i] = error
        artifacts[i] = artifact
        amplitudes[i] = amplitude
    state[_CLOCK] = clock


class Classic(Stage):
    def __init__(self, source: ptr32, instants: ptr32, options: dict) -> None:
        harmonics = options.get("harmonics", HARMONICS)
        step_q16 = options.get("step_q16", STEP_Q16)
        gap_samples = options.get("gap_samples", GAP_SAMPLES)
        if not (1 <= harmonics <= MAX_HARMONICS and 0 <= step_q16 < 1 << 16 and 0 < gap_samples <= PAUSE_SAMPLES):
            raise ValueError("the classic CPR filter's settings are out of range")
        self.source = source
        self.instants = instants
        self.output = ints(len(source))
        self.artifact = ints(len(source))
        self.amplitude = ints(len(source))
        self.state = ints(_COEFFICIENTS + 2 * harmonics)
        self.state[_HARMONICS] = harmonics
        self.state[_STEP] = step_q16
        self.history = ints(512)
        self.plan = Plan(gap_samples, 0)
        self.sine = sine_table(1024, 12)
        streams = {"amplitude": self.amplitude, "artifact": self.artifact, "cpr": self.output}
        super().__init__("cpr", streams, DELAY_SAMPLES)

    def process(self, count: int) -> None:
        cancel(
            self.state,
            self.sine,
            self.source,
            self.instants,
            self.output,
            self.artifact,
            self.amplitude,
            count,
            self.history,
            self.plan.entries,
            self.plan,
        )
