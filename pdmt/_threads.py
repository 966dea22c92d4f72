"""Spreading whole-array work over the cores. NumPy frees the GIL, so threads suffice."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# Elements per piece: small enough for temporaries to stay in the cache.
PIECE = 1 << 16
# Below this many elements, starting threads costs more than it saves.
THREADED_FROM = 1 << 18


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool(ThreadPoolExecutor):
    """A thread pool that falls back on the caller's thread, at a system limit or after the main thread has ended."""

    def submit(self, work: Callable[..., Outcome], /, *args: Any, **kwargs: Any) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        # A job whose thread failed to start is queued all the same, and must not be done twice.
        ticket = threading.Lock()

        def run() -> None:
            if ticket.acquire(blocking=False) and future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(*args, **kwargs))
                except BaseException as error:
                    future.set_exception(error)

        try:
            super().submit(run)
        except RuntimeError:
            run()
        return future


def map_on_threads(work: Callable[[Job], Outcome], jobs: Sequence[Job], n_elements: int) -> list[Outcome]:
    """Do the jobs, on threads if the ``n_elements`` that they cover make it pay. Outcomes keep their order."""
    n_threads = min(usable_cores(), len(jobs)) if n_elements >= THREADED_FROM else 1
    if n_threads <= 1:
        return [work(job) for job in jobs]
    shares = pairwise(len(jobs) * thread // n_threads for thread in range(n_threads + 1))
    with Pool(n_threads) as pool:
        done = pool.map(lambda share: [work(job) for job in jobs[share[0] : share[1]]], shares)
        return [outcome for share in done for outcome in share]


def pieces(length: int, step: int = PIECE) -> list[slice]:
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def in_order(submit: Callable[[Job], Any], jobs: Iterable[Job], ahead: int) -> Iterator[Any]:
    """Yield the results of the futures that ``submit`` makes, in order. Few run at once, so stopping is prompt."""
    waiting: deque[Any] = deque()
    try:
        for job in jobs:
            waiting.append(submit(job))
            if len(waiting) > ahead:
                yield waiting[0].result()
                waiting.popleft()
        while waiting:
            yield waiting[0].result()
            waiting.popleft()
    finally:
        for future in waiting:
            future.cancel()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_BLAS_LOCK = threading.Lock()
_BLAS_LIMITS: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS from starting threads inside ours. The limit is the process's, so the last to leave lifts it."""
    with _BLAS_LOCK:
        _BLAS_LIMITS.append(None if _BLAS_LIMITS else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _BLAS_LOCK:
            if (limit := _BLAS_LIMITS.pop()) is not None:
                limit.restore_original_limits()
