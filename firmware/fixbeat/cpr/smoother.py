"""The default CPR filter, built like an echo canceller: cancel what repeats, then suppress what is left.

The artifact lies below 15 Hz, so it is estimated on *frames* of 8 samples, which makes the work eight times cheaper.
The estimate is interpolated and subtracted from the delayed signal at the full rate, so the QRS keeps its detail.

1. `canceller` runs LMS forward in time as far as the phase is known, then backward over its own errors. The delay
   that the phase needs thus serves as look-ahead, and the two passes undo each other's phase distortion.
2. `suppressor` splits the residual into bands, and judges how much of each is artifact too.
"""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32, shorts
from fixbeat.chain import Stage
from fixbeat.cpr import canceller, suppressor
from fixbeat.cpr.canceller import ACTIVITY, FRAME, PLAN_MASK, RING_MASK, STEP, advance
from fixbeat.cpr.instants import PAUSE_SAMPLES
from fixbeat.cpr.plan import CLOCK_MASK, DELAY_SAMPLES, Plan, add_instant
from fixbeat.cpr.suppressor import suppress
from fixbeat.cpr.tables import Sine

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
    frames: ptr32,
    now: int,
    plan: ptr32,
    coefficients: ptr32,
    gate: ptr32,
    model: ptr16,
    sine: ptr16,
    ramp: ptr16,
):
    """Store the frame that has just ended, and aim the interpolation at the artifact of the frame that is due out."""
    ring_mask = int(RING_MASK)
    plan_mask = int(PLAN_MASK)
    frame_slot = int(FRAME)
    activity_slot = int(ACTIVITY)
    step_slot = int(STEP)
    plan[now ^ 64] = 0
    frames[now & ring_mask] = 0  # the residual is unknown until the canceller gets here
    frames[activity_slot + (now & ring_mask)] = state[_BENDS] >> 3
    # Averaging and interpolating both dull the higher harmonics; this sharpens them by as much.
    x = 10 * state[_LAST_SUM] - state[_OLDER_SUM] - state[_SUM]
    frames[frame_slot + ((now - 1) & ring_mask)] = (x + 32) >> 6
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
        advance(coefficients, sine, frames, plan, now - state[_DONE] + 1, now - known, due)
        state[_DONE] = known

    amplitude = plan[due & plan_mask] >> 16
    due &= ring_mask
    estimate = 0
    if amplitude:
        periodic = frames[frame_slot + due] - frames[due]
        activity = frames[activity_slot + due] + frames[activity_slot + ((due + 1) & ring_mask)]
        x = int(suppress(gate, model, frames, ramp, due, periodic, activity, frames[step_slot + due]))
        estimate = periodic + ((x * amplitude + 2048) >> 12)
        if estimate > _LIMIT_UV:
            estimate = _LIMIT_UV
        elif estimate < -_LIMIT_UV:
            estimate = -_LIMIT_UV
    x = estimate - state[_ESTIMATE]
    state[_LINE_Q4] = (state[_ESTIMATE] << 4) + x + 8
    state[_SLOPE_Q4] = 2 * x
    state[_ESTIMATE] = estimate
    state[_AMPLITUDE] = amplitude


@micropython.viper
def _smooth(
    state: ptr32,
    frames: ptr32,
    source: ptr32,
    instants: ptr32,
    cleaned: ptr32,
    artifacts: ptr32,
    amplitudes: ptr32,
    count: int,
    history: ptr16,
    plan: ptr32,
    planner: object,  # not a pointer, because bytecode must index it; mypy is told so at its use
    coefficients: ptr32,
    gate: ptr32,
    model: ptr16,
    sine: ptr16,
    ramp: ptr16,
):
    """Samples are 16-bit µV in and out, and the output saturates. Frames are µV below 2**16, rounded to nearest."""
    zero = int(SHORT_ZERO)
    clock_mask = int(CLOCK_MASK)
    delay_samples = int(DELAY_SAMPLES)
    clock = state[_CLOCK]
    for i in range(count):
        x = source[i]
        oldest = state[_OLDEST]
        delayed = history[oldest] - zero
        history[oldest] = x + zero
        state[_OLDEST] = oldest + 1 if oldest < delay_samples - 1 else 0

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
            if add_instant(planner, clock, age, state[_WAITED]):  # type: ignore[arg-type]
                late = (clock >> 3) - ((clock - age) >> 3) - PATIENCE_FRAMES
                state[_SURE] = late if late < 0 else 0
            state[_WAITED] = 0
        if state[_WAITED] < clock_mask:
            state[_WAITED] += 1

        if clock & 7 == 7:
            _close_frame(state, frames, clock >> 3, plan, coefficients, gate, model, sine, ramp)
        clock = (clock + 1) & clock_mask
    state[_CLOCK] = clock


class Smoother(Stage):
    def __init__(self, source: ptr32, instants: ptr32) -> None:
        from fixbeat.cpr.fitted import BIASES_Q16, MODEL

        self._source = source
        self._instants = instants
        self.output = ints(len(source))
        self._artifact = ints(len(source))
        self._amplitude = ints(len(source))
        self._state = ints(_SLOTS)
        self._history = shorts(DELAY_SAMPLES)
        self._planner = Plan(PAUSE_SAMPLES, 3)
        self._plan = self._planner.entries
        self._frames = ints(canceller.LANES * canceller.RING_FRAMES)
        self._coefficients = canceller.new_state()
        self._gate = array("i", [0] * suppressor.BIASES + BIASES_Q16)
        self._model = array("H", [SHORT_ZERO + value for value in MODEL])
        self._sine, self._ramp = Sine(256, 10).table, self._planner.ramp
        streams = {"amplitude": self._amplitude, "artifact": self._artifact, "cpr": self.output}
        super().__init__("cpr", streams, DELAY_SAMPLES)

    def process(self, count: int) -> None:
        _smooth(
            self._state,
            self._frames,
            self._source,
            self._instants,
            self.output,
            self._artifact,
            self._amplitude,
            count,
            self._history,
            self._plan,
            self._planner,
            self._coefficients,
            self._gate,
            self._model,
            self._sine,
            self._ramp,
        )
