"""Feeds an engine, and turns its streams into events and signals that line up with the input."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from fixbeat_sim import intervals
from fixbeat_sim.engines.base import Config, Engine
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, MISSING, Ints
from fixbeat_sim.outcome import Alarm

KINDS: tuple[str, ...] = load("cpython", "fixbeat.alarms.kinds").KINDS
_AT_BEATS = ("kinds", "rr", "rate")
_REPORT_SAMPLES = 110  # time for the detector to report a beat on the very last sample


@dataclass
class Piece:
    """What has become known since the piece before."""

    events: dict[str, Ints]  # the places of `beats` and `compressions` in the input, and the values at each beat
    alarms: list[Alarm]
    measurements: np.ndarray
    streams: dict[str, Ints]  # each goes on where it stopped. They are valid until the next piece


class Collector:
    """Gives every event, and the streams named in `keep`."""

    def __init__(self, engine: Engine, config: Config, keep: Collection[str]) -> None:
        self.samples = self.missing_samples = 0
        self.kept = [name for name in engine.lags if name in keep]
        self.too_fast_edges: list[int] = []  # the samples at which the detector gave up and took up again, in turn
        self._engine = engine
        self._marks_compressions = config["cpr"].get("source") == "marks"
        wanted = {*self.kept, *_AT_BEATS, "beats", "compressions", "alarms", "too_fast", "measurement"}
        self._names = [name for name in (*engine.lags, *engine.events) if name in wanted]
        self._last_input = (0, 0)
        self._raised: dict[str, int] = {}  # the sample at which each standing alarm began
        self._ended: list[Alarm] = []

    @property
    def standing(self) -> list[str]:
        """The alarms that stand at the last sample, most urgent first."""
        return [kind for kind in KINDS if kind in self._raised]

    def feed(self, raw: Ints, aux: Ints) -> Piece:
        """Take from 1 to `batch_samples` of input."""
        streams = dict(zip(self._names, self._engine.process_batch(raw, aux, self._names), strict=True))
        start, self.samples = self.samples, self.samples + len(raw)
        self._last_input = (raw[-1], aux[-1])
        self.missing_samples += int(np.count_nonzero(raw == MISSING))
        if "too_fast" in streams:
            changes = np.flatnonzero(np.diff(streams["too_fast"] != 0, prepend=len(self.too_fast_edges) % 2 == 1))
            self.too_fast_edges += (start + changes).tolist()
        bits = streams["alarms"]
        for place in (0, *(np.flatnonzero(bits[1:] != bits[:-1]) + 1).tolist()):
            self._change_alarms(start + place, int(bits[place]))
        return self._piece(streams, start)

    def finish(self) -> Piece:
        """Flush the delays. Holding the last input does that without a step; a compression's mark must not be held."""
        count = max(self._engine.lags.values()) + _REPORT_SAMPLES
        raw, aux = self._last_input
        held = np.full(count, raw), np.full(count, 0 if self._marks_compressions else aux)
        self._change_alarms(self.samples, 0)
        return self._piece(self._engine.process(*held, self._names), self.samples)

    def _piece(self, streams: dict[str, Ints], start: int) -> Piece:
        """`streams` came out while the input from sample `start` on went in."""
        lags = self._engine.lags
        events = {"compressions": np.empty(0, int)}
        if "compressions" in streams:
            events["compressions"], _ = self._marked(streams["compressions"], start - lags["compressions"])
        events["beats"], decided = self._marked(streams["beats"], start - lags["beats"])
        events |= {name: streams[name][decided] for name in _AT_BEATS}
        aligned = {
            name: streams[name][max(lags[name] - start, 0) : self.samples + lags[name] - start] for name in self.kept
        }
        measurements = intervals.NO_MEASUREMENTS
        if len(streams.get("measurement", ())):
            measurements = intervals.tabulated(streams["measurement"], start)
        return Piece(events, self._release_alarms(), measurements, aligned)

    def _marked(self, marks: Ints, start: int) -> tuple[Ints, Ints]:
        """A mark is 1 + the age of its event. Returns the places of the events inside the input, and of their marks."""
        decided = np.flatnonzero(marks != 0)
        when = start + decided - (marks[decided] - 1)
        inside = (when >= -1) & (when < self.samples)  # a peak on the very first sample may round to just before it
        return np.maximum(when[inside], 0), decided[inside]

    def _change_alarms(self, sample: int, bits: int) -> None:
        for bit, kind in enumerate(KINDS):
            if bits >> bit & 1:
                self._raised.setdefault(kind, sample)
            elif kind in self._raised:
                self._ended.append(Alarm(kind, self._raised.pop(kind) / FS_HZ, sample / FS_HZ))

    def _release_alarms(self) -> list[Alarm]:
        """Alarms are given in the order of their starts, so one that has ended waits for any older one that stands."""
        oldest = min((_order(kind, sample / FS_HZ) for kind, sample in self._raised.items()), default=(np.inf, 0))
        self._ended.sort(key=lambda alarm: _order(alarm.kind, alarm.start))
        due = [alarm for alarm in self._ended if _order(alarm.kind, alarm.start) < oldest]
        del self._ended[: len(due)]
        return due


def _order(kind: str, start_s: float) -> tuple[float, int]:
    return start_s, KINDS.index(kind)
