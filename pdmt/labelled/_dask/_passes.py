"""One family larger than memory: passes over its pieces, started from inside a task so that the result is lazy."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
from dask.delayed import Delayed

from pdmt._threads import Pool, usable_cores
from pdmt._types import Array, Floats
from pdmt.labelled._adjustment import outputs_by_part
from pdmt.labelled._dask._job import Job, Outcome, Tally, shaped_outcome
from pdmt.labelled._dask._pieces import Pieces, fresh_name
from pdmt.labelled._inputs._glance import Glance, thinned
from pdmt.labelled._inputs._selection import Choice, paired_with_p
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._record._checksum import add_checksums, checksum_of_flags
from pdmt.procedures._classical._streaming import find_cutoff, streamed_rule, take_census
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._run import check_n_tests
from pdmt.procedures._engine._totals import Totals, add_up


@dataclass(frozen=True)
class Cutoff:
    p: float
    tally: Tally
    # Of each source, tested or not.
    n_entries: int


class _Search:
    """The search for the cut-off. It hides the pieces from dask, which would keep them in memory between passes."""

    def __init__(self, job: Job, pieces: Pieces) -> None:
        self.job, self.pieces, self.token = job, pieces, fresh_name("search")
        self.tolerance, self.n_entries = 0.0, 0
        self.checksums: list[str] = []
        self.chosen: tuple[str, ...] = ()

    def __dask_tokenize__(self) -> str:
        return self.token

    def sweep(self, work: Callable[[Floats], Any], merge: Callable[[list[Any]], Any]) -> Any:
        merged = self.pieces.map("count", partial(_visit, self.job, work, not self.checksums)).fold(
            partial(_merge, merge)
        )
        outcome, self.tolerance, self.n_entries, checksums, sample = _compute_within_task(merged)
        if sample is not None:
            self.checksums = checksums
            self._vet(sample)
        return outcome

    def _vet(self, sample: "_Sample") -> None:
        vetting = self.job.adjustment.vetting
        verdict = vetting.judge(sample.choices, self.checksums, lambda argument: [sample.where])
        self.chosen = verdict.sure
        if not self.job.has_warned:
            verdict.warn()
            vetting.of_glance(sample.glance, is_selected=bool(verdict))

    def _cutoff(self, p: float, totals: Totals) -> Cutoff:
        n_rejected = [totals.n_rejected]
        if len(self.checksums) > 1:
            # The search counts the rejections of a pool, but not those of each part.
            counts = self.pieces.map("rejected", partial(_count_rejected, self.job, p)).fold(partial(np.sum, axis=0))
            n_rejected = _compute_within_task(counts).tolist()
        sources = zip(self.checksums, n_rejected, strict=True)
        checksums = [[source, checksum_of_flags(self.n_entries, count)] for source, count in sources]
        return Cutoff(p, Tally(totals, checksums, self.chosen), self.n_entries)

    def __call__(self) -> Cutoff:
        adjustment = self.job.adjustment
        with _may_wait_for_other_tasks():
            census = take_census(self.sweep, adjustment.options)
            check_n_tests(adjustment.n_tests, census.size)
            if census.size == 0:
                return self._cutoff(-1.0, add_up([]))
            m = adjustment.n_tests or census.size
            tolerance = adjustment.scale.tolerance(self.tolerance, m, adjustment.alpha)
            family = Family(np.empty((1, 0)), adjustment.alpha, m, False, tolerance)
            rule = streamed_rule(adjustment.method, adjustment.options, family, census)
            cutoff, n_rejected = find_cutoff(self.sweep, rule, family.level, census)
            return self._cutoff(cutoff, Totals(m, n_rejected, 1, rule.estimates))


def _is_on_cluster() -> bool:
    # dask may be importing the module on another thread just now, so that it is there but still empty.
    state = getattr(sys.modules.get("distributed.worker"), "thread_state", None)
    return getattr(state, "execution_state", None) is not None


@contextmanager
def _may_wait_for_other_tasks() -> Iterator[None]:
    """On a cluster, free this task's thread: else a worker with one thread would wait for itself."""
    with sys.modules["distributed"].worker_client() if _is_on_cluster() else nullcontext():
        yield


def _compute_within_task(lazy: Delayed) -> Any:
    """Compute on new threads, since all those of a pool that the user configured may be waiting like this one."""
    if _is_on_cluster() or dask.base.get_scheduler() is dask.local.get_sync:
        return lazy.compute()
    with Pool(dask.config.get("num_workers", None) or usable_cores()) as pool:
        return lazy.compute(scheduler="threads", pool=pool)


class _Sample(NamedTuple):
    glance: Glance
    # Of the arguments that must be fixed in advance, only where can be streamed. It is `paired_with_p`.
    choices: list[Choice]
    where: Floats

    @classmethod
    def of(cls, job: Job, tests: Tests) -> "_Sample":
        choices = list(job.adjustment.vetting.choices(tests.entries))
        where = paired_with_p("where", tests.tested, tests) if choices else np.empty((2, 0))
        return cls(Glance.at(tests.entries, tests.pvalues), choices, where)

    @classmethod
    def joined(cls, parts: Sequence["_Sample"]) -> "_Sample":
        where = np.concatenate([part.where for part in parts], axis=1)
        where = where[:, thinned(np.arange(where.shape[1]))]
        return cls(Glance.joined([part.glance for part in parts]), parts[0].choices, where)


class _Visit(NamedTuple):
    outcome: Any
    tolerance: float
    n_entries: int
    # From the first pass only.
    checksums: list[str]
    sample: _Sample | None


def _visit(job: Job, work: Callable[[Floats], Any], is_first: bool, piece: Any) -> _Visit:
    # The task refuses what the method cannot take, such as ">0.05".
    tests = job.adjustment.task_on(job.read(piece), vets_choices=False).tests
    read, size = tests.pvalues, piece[job.sources[0]].size
    outcome = work(read.p if read.tested is None else read.p[read.tested])
    if not is_first:
        return _Visit(outcome, read.tolerance, size, [], None)
    return _Visit(outcome, read.tolerance, size, read.checksums, _Sample.of(job, tests))


def _merge(merge: Callable[[list[Any]], Any], visits: list[_Visit]) -> _Visit:
    outcomes, tolerances, sizes, checksums, samples = zip(*visits, strict=True)
    added = list(map(add_checksums, zip(*checksums, strict=True)))
    sample = None if samples[0] is None else _Sample.joined(samples)
    return _Visit(merge(list(outcomes)), max(tolerances), sum(sizes), added, sample)


def stream(job: Job, pieces: Pieces) -> tuple[Pieces, Delayed]:
    """The pieces, to be made again once the search is over, and the lazy `Cutoff`."""
    cutoff = dask.delayed(_Search(job, pieces), name=fresh_name("cutoff"))()
    return pieces.made_anew_after(cutoff), cutoff


def _rejections(tests: Tests, p: float) -> list[dict[str, Array]]:
    return outputs_by_part(tests.entries, {"reject": (tests.pvalues.p <= p) & tests.tested})


def _count_rejected(job: Job, p: float, piece: Any) -> list[int]:
    return [int(part["reject"].sum()) for part in _rejections(job.read(piece), p)]


def apply_cutoff(job: Job, piece: Any, cutoff: Cutoff) -> Outcome:
    tests = job.read(piece)
    return shaped_outcome(tests.entries, _rejections(tests, cutoff.p), cutoff.tally)
