"""Turns the firmware's streams, as they arrive, into a `Result`."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.outcome import Alarm
from fixbeat_sim.result import Result

KINDS: tuple[str, ...] = load("cpython", "fixbeat.alarms.kinds").KINDS
_AT_BEATS = ("labels", "rr", "rate")
_UNTRUSTED = ("noise", "vf", "asystole")
_VERDICT_S = 5  # the waveform is judged over seconds, so those alarms start up to this long after their cause


class Collector:
    """Keeps every event, and the streams named in `keep` with their delays removed."""

    def __init__(self, samples: int, lags: Mapping[str, int], keep: Collection[str]) -> None:
        self._samples = samples
        self._lags = lags
        self._position = 0
        self._kept = {name: np.zeros(samples, np.int32) for name in lags if name in keep}
        self._events: dict[str, list[Ints]] = {name: [] for name in ("beats", "compressions", *_AT_BEATS)}
        self._alarm_changes = [(0, 0)]  # sample, and the bits from then on
        self.names = [name for name in lags if name in {*self._kept, *self._events, "alarms"}]

    def add(self, streams: Mapping[str, Ints]) -> None:
        """Take the next stretch of the streams in `names`."""
        count = len(streams["beats"])
        for name, whole in self._kept.items():
            start = self._position - self._lags[name]
            first, last = max(start, 0), min(start + count, self._samples)
            if first < last:
                whole[first:last] = streams[name][first - start : last - start]
        decided = self._add_marks("beats", streams["beats"])
        for name in _AT_BEATS:
            self._events[name].append(streams[name][decided])
        if "compressions" in streams:
            self._add_marks("compressions", streams["compressions"])
        self._add_alarms(streams["alarms"][: max(self._samples - self._position, 0)])
        self._position += count

    def _add_marks(self, name: str, marks: Ints) -> Ints:
        """A mark is 1 + the age of its event. Returns where the marks of events inside the input are."""
        decided = np.flatnonzero(marks != 0)
        when = self._position + decided - (marks[decided] - 1) - self._lags[name]
        inside = (when >= -1) & (when < self._samples)  # a peak on the very first sample may round to just before it
        self._events[name].append(np.maximum(when[inside], 0))
        return decided[inside]

    def _add_alarms(self, bits: Ints) -> None:
        if len(bits):
            starts = [0] if bits[0] != self._alarm_changes[-1][1] else []
            starts += (np.flatnonzero(bits[1:] != bits[:-1]) + 1).tolist()
            self._alarm_changes += [(self._position + start, int(bits[start])) for start in starts]

    def _alarms(self) -> list[Alarm]:
        alarms = []
        raised: dict[str, int] = {}
        for sample, bits in [*self._alarm_changes, (self._samples, 0)]:
            for bit, kind in enumerate(KINDS):
                if bits >> bit & 1:
                    raised.setdefault(kind, sample)
                elif kind in raised:
                    alarms.append(Alarm(kind, raised.pop(kind) / FS_HZ, sample / FS_HZ))
        return sorted(alarms, key=lambda alarm: (alarm.start, KINDS.index(alarm.kind)))

    def result(self, config: dict[str, Any]) -> Result:
        events = {name: np.concatenate([np.empty(0, int), *parts]) for name, parts in self._events.items()}
        beats_s, alarms = events["beats"] / FS_HZ, self._alarms()
        # An alarm is never backdated, but the false beats that led up to it must stay out of the heart rate.
        for alarm in alarms:
            if alarm.kind in _UNTRUSTED:
                since_s = alarm.start - _VERDICT_S - self._lags["ecg"] / FS_HZ
                events["rr"][slice(*np.searchsorted(beats_s, (since_s, alarm.start)))] = 0
        return Result(
            samples=self._samples,
            beats=beats_s,
            labels=np.where(events["labels"] == 1, "V", "N"),
            rr_s=_nan_for_zero(events["rr"]) / FS_HZ,
            average_bpm=_nan_for_zero(events["rate"]),
            alarms=alarms,
            compressions=events["compressions"] / FS_HZ,
            streams=dict(self._kept),
            config=config,
        )


def _nan_for_zero(values: Ints) -> Floats:
    return np.where(values > 0, values, np.nan)
