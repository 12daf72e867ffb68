"""A plain threshold detector, for you to copy and change. Try it: fixbeat run ecg.csv --detector my_detector.py

Use whole numbers only, since the board has no floating point. There are 250 samples a second.
"""

WAIT_SAMPLES = 50  # a heart needs 200 ms before it can beat again
LEAST_UV = 50  # a smaller step is noise


class Detector:
    def __init__(self) -> None:
        self.last_uv = 0
        self.usual_uv = 200  # the steepest step of a usual beat
        self.steepest_uv = 0  # of the beat that is under way; 0 between beats
        self.age = 0  # samples since that steepest step

    def step(self, ecg_uv: int) -> int | None:
        """Take one cleaned sample, in microvolts. On finding a beat, return how many samples ago it was."""
        step_uv = abs(ecg_uv - self.last_uv)
        self.last_uv = ecg_uv
        self.age = min(self.age + 1, 1000)
        if step_uv > max(self.usual_uv * 2 // 5, LEAST_UV, self.steepest_uv):
            self.steepest_uv = step_uv
            self.age = 0
        if self.steepest_uv and self.age == WAIT_SAMPLES:  # nothing steeper has followed, so that was the beat
            self.usual_uv += (self.steepest_uv - self.usual_uv) // 4
            self.steepest_uv = 0
            return self.age
        return None
