"""The monitor for a signal that arrives block by block."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixbeat_sim import intervals
from fixbeat_sim.engines.choice import default_engine, open_engine
from fixbeat_sim.engines.collect import Collector, Piece
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints, to_microvolts
from fixbeat_sim.options import Options
from fixbeat_sim.options.compressions import flat
from fixbeat_sim.options.own_detector import blaming
from fixbeat_sim.outcome import BEAT_KINDS, Alarm
from fixbeat_sim.readers import from_array
from fixbeat_sim.readers.resample import Resampler, resampled_length

_EXPECTED_SAMPLES = 600 * FS_HZ  # for choosing an engine; the slowest one still keeps up with a live signal
_OPENING_S = 3
_LONGEST_S = 48 * 3600  # an instant beyond this is no time in seconds


@dataclass(frozen=True, eq=False)
class News:
    """What a block has added. Times are seconds from the stream's first sample."""

    beats: Floats
    kinds: NDArray[np.str_]
    alarms: list[Alarm]  # each once it has ended, in the order of their starts
    ecg: Floats  # mV at 250 Hz
    measurements: np.ndarray  # of PR, QRS and QT: a row every 10 s


class Stream:
    """Takes the options of `run`. Joined, all that `feed` and `finish` return equals what `run` gives."""

    def __init__(self, fs: float = FS_HZ, engine: str | None = None, **options: Any) -> None:
        if engine == "reference":
            raise InputError("the reference engine needs the whole signal; use run, or another engine")
        units = options.pop("units", None)
        if units not in (None, "mV"):
            raise InputError(f"a Stream takes millivolts, not {units}; scale each block before you feed it")
        chosen = Options.of(**{name: value for name, value in options.items() if value is not None})
        self.notices: list[str] = []
        self._resampler = Resampler(fs)
        self._fs = fs
        self._opening = None if units else np.empty(0)  # the first seconds, until their units have been checked
        self._aux = _planned_aux(chosen, fs, self.notices)
        self._config = chosen.pc_config()
        with blaming(self._config):
            self._engine = open_engine(engine or default_engine(_EXPECTED_SAMPLES), self._config)
        self._collector = Collector(self._engine, self._config, ("ecg",))
        self._latest = intervals.NO_MEASUREMENTS
        self._finished = False

    @property
    def active_alarms(self) -> list[str]:
        """The kinds of the alarms that stand now, most urgent first."""
        return self._collector.standing

    @property
    def intervals(self) -> dict[str, int | None]:
        """The latest PR, QRS, QT and QTc; None for one that could not be measured."""
        return intervals.medians(self._latest)

    def feed(self, block: ArrayLike) -> News:
        """Take any number of samples in mV, with NaN for invalid ones."""
        self._check_open()
        block_mv = flat(block, "the block")
        self._check_units(block_mv)
        return _joined(self._process(self._resampler.feed(block_mv)))

    def finish(self) -> News:
        """End the stream, and return what the filters' delays were holding back."""
        self._check_open()
        with self, blaming(self._config):
            parts = self._process(self._resampler.finish())
            return _joined([*parts, self._news(self._collector.finish())] if self._collector.samples else [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._finished:
            self._finished = True
            self._engine.close()

    def _check_open(self) -> None:
        if self._finished:
            raise InputError("this stream has finished; make a new Stream for more samples")

    def _check_units(self, block: Floats) -> None:
        """`run` would convert them. A stream cannot, since it has already passed the first samples on."""
        if self._opening is None:
            return
        self._opening = np.concatenate([self._opening, block])
        if len(self._opening) >= _OPENING_S * self._fs:
            if from_array(self._opening, self._fs).notices:
                self.notices.append("the samples do not look like mV; scale each block, or pass units='mV' if they are")
                warnings.warn(f"fixbeat: {self.notices[-1]}", stacklevel=3)
            self._opening = None

    def _process(self, signal_mv: Floats) -> list[News]:
        parts = []
        for start in range(0, len(signal_mv), self._engine.batch_samples):
            raw = to_microvolts(signal_mv[start : start + self._engine.batch_samples])
            aux = self._aux[self._collector.samples :][: len(raw)]
            with blaming(self._config):
                parts.append(self._news(self._collector.feed(raw, np.pad(aux, (0, len(raw) - len(aux))))))
        return parts

    def _news(self, piece: Piece) -> News:
        if len(piece.measurements):
            self._latest = piece.measurements[-1:]
        beats_s, kinds = piece.events["beats"] / FS_HZ, BEAT_KINDS[piece.events["kinds"]]
        return News(beats_s, kinds, piece.alarms, piece.streams["ecg"] / 1000, piece.measurements)


def _planned_aux(options: Options, fs: float, notices: list[str]) -> Ints:
    """The compressions that were given in advance, as far as they reach."""
    if options.cpr.compression_signal is not None:
        samples = resampled_length(np.size(options.cpr.compression_signal), fs)
    else:
        samples = _LONGEST_S * FS_HZ  # the zeros take no memory until they are written to
    aux = options.cpr.aux(fs, samples, notices)
    return np.empty(0, np.int32) if aux is None else aux


def _joined(parts: list[News]) -> News:
    return News(
        np.concatenate([np.empty(0), *(part.beats for part in parts)]),
        np.concatenate([BEAT_KINDS[:0], *(part.kinds for part in parts)]),
        [alarm for part in parts for alarm in part.alarms],
        np.concatenate([np.empty(0), *(part.ecg for part in parts)]),
        np.concatenate([intervals.NO_MEASUREMENTS, *(part.measurements for part in parts)]),
    )
