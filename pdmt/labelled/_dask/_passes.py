"""One family larger than memory: passes over its pieces, started from inside a task so that the result is lazy."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed

from pdmt._types import Floats
from pdmt.labelled._dask._job import Job, Outcome, shaped_outcome
from pdmt.labelled._dask._pieces import Pieces, fresh_name
from pdmt.procedures._classical._streaming import find_cutoff, streamed_rule, take_census
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._run import check_n_tests, neglog10_tolerance
from pdmt.procedures._engine._totals import Totals, add_up


@dataclass(frozen=True)
class Cutoff:
    p: float
    totals: Totals
    # Of each source, tested or not.
    n_entries: int


class _Search:
    """Holds the pieces out of dask's sight. As dependencies they would all be kept in memory between the passes."""

    def __init__(self, job: Job, pieces: Pieces) -> None:
        self.job, self.pieces, self.token = job, pieces, fresh_name("search")
        self.tolerance, self.n_entries = 0.0, 0

    def __dask_tokenize__(self) -> str:
        return self.token

    def sweep(self, work: Callable[[Floats], Any], merge: Callable[[list[Any]], Any]) -> Any:
        merged = self.pieces.map("count", partial(_visit, self.job, work)).fold(partial(_merge, merge))
        outcome, self.tolerance, self.n_entries = merged.compute()
        return outcome

    def __call__(self) -> Cutoff:
        adjustment = self.job.adjustment
        with _may_wait_for_other_tasks():
            census = take_census(self.sweep, adjustment.options)
            check_n_tests(adjustment.n_tests, census.size)
            if census.size == 0:
                return Cutoff(-1.0, add_up([]), self.n_entries)
            m, tolerance = adjustment.n_tests or census.size, self.tolerance
            if adjustment.scale == "neglog10":
                tolerance = neglog10_tolerance(tolerance, m, adjustment.alpha)
            family = Family(np.empty((1, 0)), adjustment.alpha, m, False, tolerance)
            rule = streamed_rule(adjustment.entry, adjustment.options, family, census)
            cutoff, n_rejected = find_cutoff(self.sweep, rule, family.level, census)
        return Cutoff(cutoff, Totals(m, n_rejected, 1, rule.estimates), self.n_entries)


@contextmanager
def _may_wait_for_other_tasks() -> Iterator[None]:
    """On a cluster, free this task's thread: else a worker with one thread would wait for itself."""
    distributed: Any = sys.modules.get("distributed")
    if distributed is None or getattr(distributed.worker.thread_state, "execution_state", None) is None:
        yield
    else:
        with distributed.worker_client():
            yield


def _visit(job: Job, work: Callable[[Floats], Any], piece: Any) -> tuple[Any, float, int]:
    tests = job.read(piece)
    tests.check_suits(job.adjustment.entry, job.adjustment.options)
    read = tests.pvalues
    return work(read.p if read.tested is None else read.p[read.tested]), read.tolerance, piece[job.sources[0]].size


def _merge(merge: Callable[[list[Any]], Any], visits: Any) -> tuple[Any, float, int]:
    outcomes, tolerances, sizes = zip(*visits, strict=True)
    return merge(list(outcomes)), max(tolerances), sum(sizes)


def stream(job: Job, pieces: Pieces) -> tuple[Pieces, Delayed]:
    """The pieces, to be made again once the search is over, and the lazy `Cutoff`."""
    cutoff = dask.delayed(_Search(job, pieces), name=fresh_name("cutoff"))()
    return pieces.made_anew_after(cutoff), cutoff


def apply_cutoff(job: Job, piece: Any, cutoff: Cutoff) -> Outcome:
    tests = job.read(piece)
    return shaped_outcome(tests.entries, {"reject": (tests.pvalues.p <= cutoff.p) & tests.tested}, cutoff.totals)
