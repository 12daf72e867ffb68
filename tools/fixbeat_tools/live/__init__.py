"""The trace, rate and alarms as they arrive, in the browser. It needs no desktop toolkit and no network."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from time import monotonic, sleep
from typing import Any

from numpy.typing import ArrayLike

from fixbeat_sim.engines.choice import open_engine
from fixbeat_sim.engines.collect import KINDS, Collector
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Ints
from fixbeat_sim.hardware.link import stream
from fixbeat_sim.options.own_detector import blaming
from fixbeat_sim.outcome import BEAT_KINDS
from fixbeat_sim.protocol import Block, Hello, Message
from fixbeat_sim.virtual.screen import playing
from fixbeat_tools.live.view import LiveView

__all__ = ["LiveView", "play", "show_demo"]

_BLOCK_SAMPLES = 10  # one for each time that the page asks
_LEAD_IN_S = 30  # run unseen before the start, so that the monitor has learnt the beats by then
_PATIENCE_S = 5  # for the browser to open


def play(job: Job, start_s: float | None = None, end_s: float | None = None) -> None:
    """Play a recording through the monitor in real time, until its end or Ctrl-C."""
    first = round((start_s or 0) * FS_HZ)
    end = job.samples if end_s is None else min(job.samples, round(end_s * FS_HZ))
    if first >= end:
        raise InputError("nothing lies in that span; choose --from and --to in order, within the recording")
    with blaming(job.config):
        _show(_monitored(job, max(0, first - _LEAD_IN_S * FS_HZ), end), first)


def show_demo(raw_uv: Ints, aux: ArrayLike | None, config: dict[str, Any]) -> None:
    """Play a signal through the simulated board in real time, until its end or Ctrl-C."""
    with playing(raw_uv, aux, config) as board, stream(board) as messages:
        _show(takewhile(lambda message: not isinstance(message, Block) or board.wiring.place < len(raw_uv), messages))


def _show(messages: Iterable[Message], first: int = 0) -> None:
    """Each block from sample `first` on is held back until its time."""
    with suppress(KeyboardInterrupt), LiveView() as view:
        view.watched.wait(_PATIENCE_S)
        began_s = None
        for message in messages:
            if isinstance(message, Block) and message.start >= first:
                began_s = monotonic() if began_s is None else began_s
                sleep(max(0.0, began_s + (message.start - first) / FS_HZ - monotonic()))
            if isinstance(message, Hello | Block):
                view.add(message)


def _monitored(job: Job, first: int, end: int) -> Iterator[Hello | Block]:
    """What a board would send, were it fed the job's very samples from `first` to `end`."""
    with open_engine("cpython", job.config) as engine:
        collector = Collector(engine, job.config, ("ecg", "rate", "compression_rate"))
        yield Hello(FS_HZ, job.recording.name, False, job.config, 0, list(KINDS))
        rates = {"rate": 0, "compression_rate": 0}
        skipped = cleaned = 0
        for raw, aux in job.batches(_BLOCK_SAMPLES):
            if skipped < first:
                skipped += len(raw)
                continue
            piece = collector.feed(raw, aux)
            rates |= {name: int(piece.streams[name][-1]) for name in rates if len(piece.streams.get(name, ()))}
            kinds = BEAT_KINDS[piece.events["kinds"]].tolist()
            yield Block(
                start=skipped + cleaned,
                raw_uv=[],
                ecg_uv=piece.streams["ecg"].tolist(),
                aux=[],
                beats=list(zip((skipped + piece.events["beats"]).tolist(), kinds, strict=True)),
                alarms=collector.standing,
                rate_bpm=0 if "lead_off" in collector.standing else rates["rate"],
                compression_rate=rates["compression_rate"],
                lost=0,
                late=0,
                kinds=kinds,
            )
            cleaned += len(piece.streams["ecg"])
            if skipped + collector.samples >= end:
                return
