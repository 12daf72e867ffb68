"""What `fixbeat bench` reads from a running app. The monitor itself never loads this."""

from time import ticks_diff, ticks_us  # type: ignore[attr-defined]  # MicroPython only

from fixbeat.device.sampler import LATE, LOST, WORST_ERROR_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fixbeat.device.app import App


class Counters:
    def __init__(self, app: "App") -> None:
        self._app = app
        self.clear()

    def clear(self) -> None:
        app = self._app
        state = app.sampler.state
        state[LOST] = state[LATE] = state[WORST_ERROR_US] = 0
        app.sampler.asleep_us = app.link.dropped_blocks = 0
        self._cleared_sequence, self._cleared_us = app.sequence, ticks_us()

    def read(self) -> dict:
        """What has happened since they were cleared. The times hold for 8 minutes."""
        app = self._app
        state = app.sampler.state
        return {
            "samples": app.sequence - self._cleared_sequence,
            "lost": state[LOST],
            "late": state[LATE],
            "worst_interval_error_us": state[WORST_ERROR_US],
            "asleep_us": app.sampler.asleep_us,
            "elapsed_us": ticks_diff(ticks_us(), self._cleared_us),
            "dropped_frames": app.link.dropped_blocks,
            "hard_timer": app.sampler.hard,
        }
