"""The default CPR filter, built like an echo canceller: cancel what repeats, then suppress what is left.

The artifact lies below 15 Hz, so it is estimated on *frames* of 8 samples, which makes the work eight times cheaper.
The estimate is interpolated and subtracted from the delayed signal at the full rate, so the QRS keeps its detail.

1. `canceller` runs LMS forward in time as far as the phase is known, then backward over its own errors. The delay
   that the phase needs thus serves as look-ahead, and the two passes undo each other's phase distortion.
2. `suppressor` splits the residual into bands, and judges how much of each is artifact too.
"""

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32, shorts
from fixbeat.chain import Stage
from fixbeat.cpr import canceller, fitted, suppressor
from fixbeat.cpr.canceller import PLAN_MASK, RING_FRAMES, RING_MASK, advance
from fixbeat.cpr.instants import PAUSE_SAMPLES
from fixbeat.cpr.plan import CLOCK_MASK, DELAY_SAMPLES, Plan, add_instant
from fixbeat.cpr.suppressor import suppress
from fixbeat.cpr.tables import sine_table

DELAY_FRAMES = const(37)  # with half a frame each to average and to interpolate, and the wait for the next: 308 samples
PATIENCE_FRAMES = const(25)  # an instant that is later than this is not waited for: the plan's guess serves
BATCH_FRAMES = const(4)  # the fewest new frames that repay a backward pass

_LIMIT_UV = const(32767)

_CLOCK = const(0)
_WAITED = const(1)  # samples since the last instant came; saturates
_SURE = const(2)  # age in frames of the last instant that closed a cycle, less PATIENCE_FRAMES; saturates at 0
_DONE = const(3)  # age in frames of the last one that the canceller has seen
_SUM = const(4)  # of this frame's samples
_LAST_SUM = const(5)
_OLDER_SUM = const(6)
_BENDS = const(7)  # sum of this frame's second differences, which are large in a QRS
_ESTIMATE = const(8)  # of the artifact in the frame that the output approaches
_LINE_Q4 = const(9)  # the interpolated artifact
_SLOPE_Q4 = const(10)
_AMPLITUDE = const(11)
_OLDEST = const(12)  # the oldest sample's place in `history`
_RECENT = const(13)  # a ring of the last 8 samples
_SLOTS = const(21)


@micropython.viper
def _close_frame(
    state: ptr32,
    now: int,
    plan: ptr32,
    frames: ptr32,
    activities: ptr32,
    steps: ptr32,
    residual: ptr32,
    coefficients: ptr32,
    gate: ptr32,
    model: ptr16,
    sine: ptr16,
    ramp: ptr16,
):
    """Store the frame that has just ended, and aim the interpolation at the artifact of the frame that is due out."""
    mask = int(RING_MASK)
    plan[now ^ 64] = 0
    residual[now & mask] = 0  # unknown until the canceller gets here
    activities[now & mask] = state[_BENDS] >> 3
    # Averaging and interpolating both dull the higher harmonics; this sharpens them by as much.
    frames[(now - 1) & mask] = (10 * state[_LAST_SUM] - state[_OLDER_SUM] - state[_SUM] + 32) >> 6
    state[_OLDER_SUM] = state[_LAST_SUM]
    state[_LAST_SUM] = state[_SUM]
    state[_SUM] = 0
    state[_BENDS] = 0

    known = state[_SURE] + PATIENCE_FRAMES
    if known < 1:
        known = 1
    if state[_SURE] < 0:
        state[_SURE] += 1
    state[_DONE] += 1
    due = now - DELAY_FRAMES
    if state[_DONE] - known >= BATCH_FRAMES:
        first = now - state[_DONE] + 1
        advance(coefficients, sine, plan, frames, activities, steps, residual, first, now - known, due)
        state[_DONE] = known

    amplitude = plan[due & int(PLAN_MASK)] >> 16
    due &= mask
    estimate = 0
    if amplitude:
        periodic = frames[due] - residual[due]
        activity = activities[due] + activities[(due + 1) & mask]
        rest = int(suppress(gate, model, residual, ramp, due, periodic, activity, steps[due]))
        estimate = periodic + ((rest * amplitude + 2048) >> 12)
        if estimate > _LIMIT_UV:
            estimate = _LIMIT_UV
        elif estimate < -_LIMIT_UV:
            estimate = -_LIMIT_UV
    change = estimate - state[_ESTIMATE]
    state[_LINE_Q4] = (state[_ESTIMATE] << 4) + change + 8
    state[_SLOPE_Q4] = 2 * change
    state[_ESTIMATE] = estimate
    state[_AMPLITUDE] = amplitude


@micropython.viper
def _smooth(
    state: ptr32,
    source: ptr32,
    instants: ptr32,
    cleaned: ptr32,
    artifacts: ptr32,
    amplitudes: ptr32,
    count: int,
    history: ptr16,
    plan: object,  # the `Plan` that has these entries; viper knows no classes
    entries: ptr32,
    frames: ptr32,
    activities: ptr32,
    steps: ptr32,
    residual: ptr32,
    coefficients: ptr32,
    gate: ptr32,
    model: ptr16,
    sine: ptr16,
    ramp: ptr16,
):
    """Samples are 16-bit µV in and out, and the output saturates. Frames are µV below 2**16, rounded to nearest."""
    zero = int(SHORT_ZERO)
    mask = int(CLOCK_MASK)
    delay = int(DELAY_SAMPLES)
    clock = state[_CLOCK]
    for i in range(count):
        x = source[i]
        oldest = state[_OLDEST]
        delayed = history[oldest] - zero
        history[oldest] = x + zero
        state[_OLDEST] = oldest + 1 if oldest + 1 < delay else 0

        state[_RECENT + (clock & 7)] = x
        state[_SUM] += x
        x += state[_RECENT + ((clock - 6) & 7)] - 2 * state[_RECENT + ((clock - 3) & 7)]
        state[_BENDS] += x if x > 0 else 0 - x

        artifact = state[_LINE_Q4] >> 4
        state[_LINE_Q4] += state[_SLOPE_Q4]
        x = delayed - artifact
        if x > _LIMIT_UV:
            x = _LIMIT_UV
        elif x < -_LIMIT_UV:
            x = -_LIMIT_UV
        cleaned[i] = x
        artifacts[i] = artifact
        amplitudes[i] = state[_AMPLITUDE]

        if instants[i]:
            age = instants[i] - 1
            if add_instant(plan, clock, age, state[_WAITED]):  # type: ignore[arg-type]
                late = (clock >> 3) - ((clock - age) >> 3) - PATIENCE_FRAMES
                state[_SURE] = late if late < 0 else 0
            state[_WAITED] = 0
        if state[_WAITED] < mask:
            state[_WAITED] += 1

        if clock & 7 == 7:
            now = clock >> 3
            _close_frame(
                state, now, entries, frames, activities, steps, residual, coefficients, gate, model, sine, ramp
            )
        clock = (clock + 1) & mask
    state[_CLOCK] = clock


class Smoother(Stage):
    def __init__(self, source: ptr32, instants: ptr32) -> None:
        self._source = source
        self._instants = instants
        self.output = ints(len(source))
        self._artifact = ints(len(source))
        self._amplitude = ints(len(source))
        self._state = ints(_SLOTS)
        self._history = shorts(DELAY_SAMPLES)
        self._plan = Plan(PAUSE_SAMPLES, 3)
        self._frames, self._activities, self._steps, self._residual = (ints(RING_FRAMES) for _ in range(4))
        self._coefficients = canceller.new_state()
        self._gate = suppressor.new_state(fitted.BIASES_Q16)
        self._sine = sine_table(256, 10)
        streams = {"amplitude": self._amplitude, "artifact": self._artifact, "cpr": self.output}
        super().__init__("cpr", streams, DELAY_SAMPLES)

    def process(self, count: int) -> None:
        _smooth(
            self._state,
            self._source,
            self._instants,
            self.output,
            self._artifact,
            self._amplitude,
            count,
            self._history,
            self._plan,
            self._plan.entries,
            self._frames,
            self._activities,
            self._steps,
            self._residual,
            self._coefficients,
            self._gate,
            fitted.MODEL,
            self._sine,
            self._plan.ramp,
        )
