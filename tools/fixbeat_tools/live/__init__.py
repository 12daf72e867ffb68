"""The trace, rate and alarms as they arrive, in the browser. It needs no desktop toolkit and no network."""

from collections.abc import Iterator
from contextlib import suppress
from time import monotonic, sleep

from fixbeat_sim.engines.choice import open_engine
from fixbeat_sim.engines.collect import KINDS, Collector, Piece
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.options.detector import check_in_firmware
from fixbeat_sim.options.own_detector import blaming
from fixbeat_sim.outcome import BEAT_KINDS
from fixbeat_sim.protocol import Block, Hello
from fixbeat_tools.live.view import LiveView

__all__ = ["LiveView", "play"]

_BLOCK_SAMPLES = 10  # one for each time that the page asks
_LEAD_IN_S = 30  # run unseen before the start, so that the monitor has learnt the beats by then
_CATCH_UP_S = 1  # after a longer stall it goes on from where it was, and does not race


def play(job: Job, start_s: float | None = None, end_s: float | None = None, is_made_up: bool = False) -> None:
    """Play a recording through the monitor in real time, whenever the page asks for it, until Ctrl-C."""
    first = round(min(job.samples, (start_s or 0) * FS_HZ))
    end = job.samples if end_s is None else round(min(job.samples, end_s * FS_HZ))
    if first >= end:
        raise InputError("nothing lies in that span; choose --from and --to in order, within the recording")
    check_in_firmware(job.config)
    with blaming(job.config), suppress(KeyboardInterrupt), LiveView() as view:
        while True:
            view.wait_for_viewer()
            view.add(Hello(FS_HZ, job.recording.name, is_made_up, job.config, 0, list(KINDS)))
            for block in _in_real_time(_monitored(job, max(0, first - _LEAD_IN_S * FS_HZ), end), first):
                view.add(block)
                if block.start + len(block.ecg_uv) >= first:
                    view.state = "playing"
            view.end()


def _in_real_time(blocks: Iterator[Block], first: int) -> Iterator[Block]:
    """Each block from sample `first` on is held back until its time."""
    due_s = -float("inf")
    for block in blocks:
        if block.start >= first:
            due_s = due_s if monotonic() - due_s < _CATCH_UP_S else monotonic()
            sleep(max(0.0, due_s - monotonic()))
            due_s += len(block.ecg_uv) / FS_HZ
        yield block


def _monitored(job: Job, first: int, end: int) -> Iterator[Block]:
    """What a board would send, were it fed the job's very samples from `first` to `end`."""
    with open_engine("cpython", job.config) as engine:
        collector = Collector(engine, job.config, ("ecg", "rate", "compression_rate"))
        rates = {"rate": 0, "compression_rate": 0}
        cleaned = 0
        for piece in _pieces(job, collector, first):
            rates |= {name: int(piece.streams[name][-1]) for name in rates if len(piece.streams.get(name, ()))}
            kinds = BEAT_KINDS[piece.events["kinds"]].tolist()
            yield Block(
                start=first + cleaned,
                raw_uv=[],
                ecg_uv=piece.streams["ecg"].tolist(),
                aux=[],
                beats=list(zip((first + piece.events["beats"]).tolist(), kinds, strict=True)),
                alarms=collector.standing,
                rate_bpm=0 if "lead_off" in collector.standing else rates["rate"],
                compression_rate=rates["compression_rate"],
                lost=0,
                late=0,
                kinds=kinds,
            )
            cleaned += len(piece.streams["ecg"])
            if first + cleaned >= end:
                return


def _pieces(job: Job, collector: Collector, skipped: int) -> Iterator[Piece]:
    for raw, aux in job.batches(_BLOCK_SAMPLES):
        if skipped < len(raw):
            yield collector.feed(raw[skipped:], aux[skipped:])
        skipped = max(0, skipped - len(raw))
    yield collector.finish()  # what the filters' delay still holds
