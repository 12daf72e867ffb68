"""Spreads a long job over the cores."""

import os
import signal
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import active_children
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_REPAYS_S = 3.0  # less work than this is done before other processes have started


def in_order(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """`work` of each item. FIXBEAT_JOBS limits the number of processes.

    It starts in this process, which shows how long the rest will take, and lets numba compile once and not in each.
    """
    limit = os.environ.get("FIXBEAT_JOBS", "")
    cores = int(limit) if limit.isdecimal() else os.cpu_count() or 1
    for done, item in enumerate(items, 1):
        began_s = time.process_time()
        answer = work(item)
        took_s = time.process_time() - began_s
        yield answer
        left = len(items) - done
        if min(cores, left) > 1 and took_s * left > _REPAYS_S:
            yield from _in_pool(work, items[done:], min(cores, left))
            return


def _in_pool(work: Callable[[Item], Answer], items: Sequence[Item], workers: int) -> Iterator[Answer]:
    folder = tempfile.TemporaryDirectory(prefix="fixbeat-", ignore_cleanup_errors=True)
    others = set(active_children())
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(folder.name,))
    waiting: deque[Future[Answer]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * workers:  # answers may be large, so only a few are made ahead
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool as error:  # the system has ended a worker
        raise MemoryError from error
    except KeyboardInterrupt:  # `kill` reaches this process alone
        for worker in set(active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        folder.cleanup()


def _start_worker(folder: str) -> None:
    """A signal ends it at once, and without a word. The first process speaks for all, and clears `folder` away."""
    tempfile.tempdir = folder
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
