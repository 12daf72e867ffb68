"""Stages, and the chain that joins them.

Everything that passes between stages is a stream: a buffer with one int for each sample of the block. Beats and
alarms are streams too, so the simulator, `compare` and the serial link treat every result alike.
"""

import micropython

from fixbeat.buffers import ints, ptr32


class Stage:
    """One step of the signal path. It makes its buffers once, and shows the interesting ones as `streams`."""

    output: ptr32

    def __init__(self, name: str, streams: dict[str, ptr32], delay_samples: int = 0) -> None:
        self.name = name
        self.streams = streams
        self.delay_samples = delay_samples

    def process(self, count: int) -> None:
        """Work on the first `count` samples of the block, without allocating."""
        raise NotImplementedError


class Chain:
    """Stages in order. `raw` and `aux` are the inputs, and `ecg` is the output of the last filter so far."""

    def __init__(self, block_samples: int) -> None:
        self.raw = ints(block_samples)
        self.aux = ints(block_samples)
        self.ecg = self.raw
        self.delay_samples = 0  # of `ecg` behind `raw`
        self.history_samples = 1024  # how much of `ecg` the beats keep for a peak that is found late; a power of two
        self.stages: list[Stage] = []
        self.streams = {"raw": self.raw, "aux": self.aux}
        self.lags = {"raw": 0, "aux": 0}  # of each stream behind `raw`, in samples

    def add(self, stage: Stage) -> None:
        """Append a stage that looks at the signal and leaves it as it is."""
        self.stages.append(stage)
        for name in stage.streams:
            self.streams[name] = stage.streams[name]
            self.lags[name] = self.delay_samples + stage.delay_samples

    def add_filter(self, stage: Stage) -> None:
        """Append a stage whose output becomes `ecg`."""
        self.add(stage)
        self.delay_samples += stage.delay_samples
        self.ecg = self.streams["ecg"] = stage.output
        self.lags["ecg"] = self.delay_samples

    def aligned(self, name: str) -> ptr32:
        """An earlier stream, delayed to line up with `ecg`."""
        lead_samples = self.delay_samples - self.lags[name]
        if lead_samples <= 0:
            return self.streams[name]
        line = _Delay(name + "_delay", self.streams[name], lead_samples)
        self.add(line)
        return line.output

    def process(self, count: int) -> None:
        """Send the first `count` samples of `raw` and `aux` through every stage."""
        for stage in self.stages:
            stage.process(count)


@micropython.viper
def _delay(line: ptr32, oldest: int, length: int, source: ptr32, target: ptr32, count: int) -> int:
    """Copy any values, `length` samples late; zeros come first. Returns the oldest sample's new place in `line`."""
    for i in range(count):
        target[i] = line[oldest]
        line[oldest] = source[i]
        oldest = oldest + 1 if oldest + 1 < length else 0
    return oldest


class _Delay(Stage):
    def __init__(self, name: str, source: ptr32, delay_samples: int) -> None:
        self._source = source
        self.output = ints(len(source))
        self._oldest = 0
        self._line = ints(delay_samples)
        super().__init__(name, {}, delay_samples)

    def process(self, count: int) -> None:
        self._oldest = _delay(self._line, self._oldest, self.delay_samples, self._source, self.output, count)
