"""Stages, and the chain that joins them.

A signal passes between stages as a stream: a buffer with one int for each sample of the block. An event, such as a
beat, passes as one record.
"""

import micropython

from fixbeat.buffers import ints, ptr32


class Events:
    """What has happened in a block: the first `count` of `records`. Each has a field `at`, its place in the block."""

    def __init__(self, kind: type, block_samples: int, least_apart_samples: int, *arguments: int) -> None:
        self.records = kind.many((block_samples - 1) // least_apart_samples + 1, *arguments)  # type: ignore[attr-defined]  # a Record
        self.count = 0


class Stage:
    """One step of the signal path. It makes its buffers once, and shows its results as `streams` and `events`."""

    output: ptr32
    events: dict[str, Events] | None = None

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
        self.zeros = ints(block_samples)  # stands in for the stream of a part that is left out
        self.ecg = self.raw
        self.delay_samples = 0  # of `ecg` behind `raw`
        self.history_samples = 1024  # how much of `ecg` the beats keep for a peak that is found late; a power of two
        self.stages: list[Stage] = []
        self.streams = {"raw": self.raw, "aux": self.aux}
        self.events: dict[str, Events] = {}
        self.lags = {"raw": 0, "aux": 0}  # of each stream behind `raw`, in samples

    def add(self, stage: Stage) -> None:
        """Append a stage that looks at the signal and leaves it as it is."""
        self.stages.append(stage)
        self.add_streams(stage.streams, stage.delay_samples)
        self.events.update(stage.events or {})

    def add_streams(self, streams: dict[str, ptr32], delay_samples: int = 0) -> None:
        for name in streams:
            self.streams[name] = streams[name]
            self.lags[name] = self.delay_samples + delay_samples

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
