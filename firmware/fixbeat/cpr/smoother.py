"""The default CPR filter, built like an echo canceller: cancel what repeats, then suppress what is left.

The artifact lies below 15 Hz, so it is estimated on *frames* of 8 samples, which makes the work eight times cheaper.
The estimate is interpolated and subtracted from the delayed signal at the full rate, so the QRS keeps its detail.

1. `canceller` runs LMS forward in time as far as the phase is known, then backward over its own errors. The delay
   that the phase needs thus serves as look-ahead, and the two passes undo each other's phase distortion.
2. `suppressor` splits the residual into bands, and judges how much of each is artifact too.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.cpr import canceller, suppressor
from fixbeat.cpr.canceller import ACTIVITY, FRAME, STEP, advance
from fixbeat.cpr.fitted import MODEL
from fixbeat.cpr.instants import PAUSE_SAMPLES
from fixbeat.cpr.plan import CLOCK_MASK, DELAY_SAMPLES, add_instant, planner_state
from fixbeat.cpr.suppressor import suppress
from fixbeat.cpr.tables import Tables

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


@micropython.viper
def smooth(
    source: ptr32,
    instants: ptr32,
    cleaned: ptr32,
    artifacts: ptr32,
    amplitudes: ptr32,
    count: int,
    state: ptr32,
    history: ptr32,
    plan: ptr32,
    planner: ptr32,
    frames: ptr32,
    coefficients: ptr32,
    gate: ptr32,
    model: ptr32,
    sine: ptr32,
    ramp: ptr32,
):
    """Samples are 16-bit µV in and out, and the output saturates. Frames are µV below 2**16, rounded to nearest."""
    delay = int(DELAY_SAMPLES)
    mask = int(CLOCK_MASK)
    frame_lane = int(FRAME)
    activity_lane = int(ACTIVITY)
    step_lane = int(STEP)
    clock = state[_CLOCK]
    for i in range(count):
        x = source[i]
        history[clock & 511] = x
        state[_SUM] += x
        x += history[(clock - 6) & 511] - 2 * history[(clock - 3) & 511]
        state[_BENDS] += x if x > 0 else 0 - x

        artifact = state[_LINE_Q4] >> 4
        state[_LINE_Q4] += state[_SLOPE_Q4]
        x = history[(clock - delay) & 511] - artifact
        if x > _LIMIT_UV:
            x = _LIMIT_UV
        elif x < -_LIMIT_UV:
            x = -_LIMIT_UV
        cleaned[i] = x
        artifacts[i] = artifact
        amplitudes[i] = state[_AMPLITUDE]

        if instants[i]:
            age = instants[i] - 1
            if int(add_instant(plan, planner, ramp, clock, age, state[_WAITED])):
                state[_SURE] = (clock >> 3) - ((clock - age) >> 3) - PATIENCE_FRAMES
            state[_WAITED] = 0
        if state[_WAITED] < mask:
            state[_WAITED] += 1

        if clock & 7 == 7:
            now = clock >> 3
            plan[now ^ 64] = 0
            frames[now] = 0  # the residual is unknown until the canceller gets here
            frames[activity_lane + now] = state[_BENDS] >> 3
            # Averaging and interpolating both dull the higher harmonics; this sharpens them by as much.
            x = 10 * state[_LAST_SUM] - state[_OLDER_SUM] - state[_SUM]
            frames[frame_lane + ((now - 1) & 127)] = (x + 32) >> 6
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
                advance(frames, plan, coefficients, sine, now - state[_DONE] + 1, now - known, due)
                state[_DONE] = known

            due &= 127
            amplitude = plan[due] >> 16
            estimate = 0
            if amplitude:
                periodic = frames[frame_lane + due] - frames[due]
                activity = frames[activity_lane + due] + frames[activity_lane + ((due + 1) & 127)]
                x = int(suppress(frames, gate, model, ramp, due, periodic, activity, frames[step_lane + due]))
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
        clock = (clock + 1) & mask
    state[_CLOCK] = clock


class Smoother(Stage):
    def __init__(self, source: ptr32, instants: ptr32) -> None:
        self.source = source
        self.instants = instants
        self.output = ints(len(source))
        self.artifact = ints(len(source))
        self.amplitude = ints(len(source))
        self.state = ints(12)
        self.history = ints(512)
        self.plan = ints(canceller.RING_FRAMES)
        self.planner = planner_state(PAUSE_SAMPLES, 3)
        self.frames = ints(canceller.LANES * canceller.RING_FRAMES)
        self.coefficients = canceller.new_state()
        self.gate = ints(suppressor.SLOTS)
        tables = Tables(256, 10)
        self.sine, self.ramp = tables.sine, tables.ramp
        streams = {"amplitude": self.amplitude, "artifact": self.artifact, "cpr": self.output}
        super().__init__("cpr", streams, DELAY_SAMPLES)

    def process(self, count: int) -> None:
        smooth(
            self.source,
            self.instants,
            self.output,
            self.artifact,
            self.amplitude,
            count,
            self.state,
            self.history,
            self.plan,
            self.planner,
            self.frames,
            self.coefficients,
            self.gate,
            MODEL,
            self.sine,
            self.ramp,
        )
