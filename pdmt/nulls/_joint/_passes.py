"""The one way to pass over the draws: a task is mapped over jobs, and its outcomes are folded in their order."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pdmt._threads import THREADED_FROM, Pool, in_order, one_blas_thread, usable_cores
from pdmt._types import Array
from pdmt.nulls._joint._cluster import on_cluster
from pdmt.nulls._joint._draws import Draws
from pdmt.nulls._joint._progress import progress_bar

Total = TypeVar("Total")

# Draws times tests in one pass: about an hour on one core.
MOST_VALUES = 10**12


def map_draws(
    task: Callable[[Any, Any], Any],
    draws: Draws,
    fold: Callable[[Total, Any], Total],
    total: Total,
    *,
    title: str,
    jobs: Sequence[Any] | None = None,
) -> Total:
    """Fold ``task(draws, job)`` into ``total``, job by job, wherever ``draws.execution`` says.

    ``jobs`` are by default ``draws.batches()``, the ranges of all the draws. The task must be picklable (a function
    of a module, or a partial of one) and change nothing; ``fold`` runs in the caller's thread, and may work in place.
    Only a few outcomes are held at a time.
    """
    if jobs is None:
        check_size(draws)
        jobs = draws.batches()
    outcomes = _outcomes(partial(task, draws), jobs, draws)
    with one_blas_thread(), closing(outcomes), progress_bar(title, len(jobs), draws.execution.progress) as advance:
        for outcome in outcomes:
            total = fold(total, outcome)
            advance()
    return total


def check_size(draws: Draws) -> None:
    if draws.n_draws * draws.width > MOST_VALUES:
        raise ValueError(
            f"{draws.n_draws:,} draws of {draws.width:,} tests are more than the {MOST_VALUES:.0e} values that one "
            f"pass may compute. Ask for fewer than {MOST_VALUES // draws.width:,} draws."
        )


def _outcomes(work: Callable[[Any], Any], jobs: Sequence[Any], draws: Draws) -> Generator[Any, None, None]:
    workers = draws.execution.workers
    if not isinstance(workers, int | None):
        yield from on_cluster(workers, work, jobs)
        return
    if workers is None:
        workers = usable_cores() if draws.n_draws * draws.width >= THREADED_FROM else 1
    if min(workers, len(jobs)) <= 1:
        yield from map(work, jobs)
    else:
        with Pool(workers) as pool:
            yield from in_order(lambda job: pool.submit(work, job), jobs, ahead=2 * workers)


def _append(rows: list[Array], outcome: Array) -> list[Array]:
    rows.append(outcome)
    return rows


def join(task: Callable[[Any, Any], Array], draws: Draws, jobs: Sequence[Any] | None = None, *, title: str) -> Array:
    """The outcomes of a task end to end, such as a value per draw. There must be a job."""
    rows: list[Array] = []
    return np.concatenate(map_draws(task, draws, _append, rows, title=title, jobs=jobs))
