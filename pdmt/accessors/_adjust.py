"""The verbs that run methods of the catalogue: ``adjust`` and ``compare``."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pdmt._checks import check_flag
from pdmt._messages import listing, quote
from pdmt.accessors._accessor import EVERY, verb
from pdmt.accessors._summary import with_units
from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._open import find_sources, open_container
from pdmt.labelled._containers._pooled import PooledEntries
from pdmt.labelled._dask import adjust_chunked, adjust_dask_table, is_chunked, is_dask_table
from pdmt.labelled._inputs._call import Task
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE
from pdmt.procedures._engine._catalogue import lookup
from pdmt.procedures._engine._scales import ScaleName


@verb(*EVERY)
def adjust(
    data: Any,
    p: Any = None,
    method: str = "bh",
    *,
    alpha: float = 0.05,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    n_tests: int | None = None,
    scale: ScaleName = DEFAULT_SCALE,
    name: str | Sequence[str] | None = None,
    adjusted: bool = True,
    pool: bool = False,
    **options: Any,
) -> Any:
    """Correct p-values for multiple testing.

    Parameters
    ----------
    p : label or list of labels, optional
        The column or variable of p-values; text such as ``"<0.001"`` is read too. It may be left out if
        exactly one has a usual name (``p``, ``pval``, ``p_value``, ...). A Series or DataArray has no ``p``.
    method : str
        A name or alias from ``pdmt.methods()``, in any case.
    alpha : float
        The level of the guarantee.
    by : label, array or list of them, optional
        Labels that split the tests into separate families. A missing label is a family of its own.
    dim : str or list of str, optional
        The dimensions that make up one family (xarray). By default, all.
    where : label or mask, optional
        The tests that count. Other entries, and NaN, are not tested.
    n_tests : int, optional
        The true size of each family, when only its smallest p-values were kept.
    scale : {"p", "neglog10", "e"}
        With ``"neglog10"``, the input and the adjusted values are -log10 p. With ``"e"``, the input is e-values, read
        as p = min(1, 1/e); the adjusted values are p-values, and ``"bh"`` holds under any dependence.
        Giving ``"p"`` yourself vouches for the values, and silences the warnings about what they look like.
    name : str or list of str, optional
        The name of each result, by default ``{p}_{method}``.
    adjusted : bool
        False gives the rejections alone, which is faster: it needs no full sort.
    pool : bool
        Treat the listed columns as one family, instead of one by one.
    **options
        The method's own, such as ``weights=`` or ``lambda_=``: ``pdmt.methods("holm")`` describes those of one.

    Returns
    -------
    DataFrame or Dataset
        The input with ``{name}_adj``, ``{name}_reject`` and a record, which ``summary`` shows. Input that is backed by
        dask gives a lazy result.

    Examples
    --------
    >>> genes = pd.DataFrame({"tissue": ["gut", "gut", "skin", "skin"], "p": [0.01, 0.02, 0.03, 0.5]})
    >>> genes.mt.adjust("p", "bh", by="tissue")
      tissue     p  p_bh_adj  p_bh_reject
    0    gut  0.01      0.02         True
    1    gut  0.02      0.02         True
    2   skin  0.03      0.06        False
    3   skin  0.50      0.50        False
    """
    adjustment = Adjustment.checked(
        method,
        options,
        alpha=alpha,
        by=by,
        dim=dim,
        where=where,
        n_tests=n_tests,
        scale=scale,
        adjusted=adjusted,
    )
    container = open_container(data._meta if is_dask_table(data) else data)
    sources = find_sources(container, p)
    names = _one_name_each(name, sources)
    if _is_pooled(container, p, pool):
        calls: list[tuple[Entries, list[Any]]] = [(PooledEntries(sources), names)]
    else:
        calls = [(source, [its_name]) for source, its_name in zip(sources, names, strict=True)]
    if is_dask_table(data):
        return adjust_dask_table(adjustment, data, calls)
    for entries, its_names in calls:
        apply = adjust_chunked if is_chunked(entries) else Adjustment.apply
        container = apply(adjustment, container, entries, its_names)
    return container.table


def _is_pooled(container: Container, p: Any, pool: Any) -> bool:
    if check_flag("pool", pool) and not isinstance(p, list | pd.Index):
        raise ValueError(f"pool=True joins several {container.noun}s into one family: give p as a list of them.")
    return pool


def _one_name_each(name: Any, sources: list[Entries]) -> list[Any]:
    if name is None:
        return [None] * len(sources)
    names = list(name) if isinstance(name, list | tuple) else [name]
    if len(names) != len(sources) or len(set(map(str, names))) < len(names):
        raise ValueError(
            f"name must give a different name for each of {listing([source.name for source in sources])}, "
            f"not {quote(name)}."
        )
    return names


@verb(*EVERY)
def compare(
    data: Any,
    p: Any = None,
    methods: Sequence[str] = ("bonferroni", "holm", "bh", "by"),
    *,
    alpha: float = 0.05,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    n_tests: int | None = None,
    scale: ScaleName = DEFAULT_SCALE,
    pool: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Count the rejections of several methods, beside what each promises.

    A guarantee holds for a method chosen in advance, not for whichever rejects most.

    Parameters
    ----------
    p, alpha, by, dim, where, n_tests, scale, pool
        As for ``adjust``. The rejections of several columns are added up.
    methods : list of str
        Names from ``pdmt.methods()``.
    **options
        Each goes to the methods that take it, and is an error if none does.

    Returns
    -------
    DataFrame
        Indexed by method: ``n_rejected``, ``error_rate``, ``assumes`` and ``guarantee``. Where an option
        went to only some of the methods, the column ``options`` shows which. For cluster tests and TFCE,
        ``n_rejected`` counts features, such as voxels, and a column ``rejected_unit`` says so.

    Examples
    --------
    >>> pdmt.datasets.benjamini_hochberg_1995().mt.compare("p", ["holm", "bh"])
            n_rejected error_rate                     assumes      guarantee
    method
    holm             3       FWER              any dependence  finite-sample
    bh               4        FDR  positive dependence (PRDS)  finite-sample
    """
    routed = _route_options([methods] if isinstance(methods, str) else list(methods), options)
    shared = {"alpha": alpha, "by": by, "dim": dim, "where": where, "n_tests": n_tests, "scale": scale}
    adjustments = [Adjustment.checked(name, taken, adjusted=False, **shared) for name, taken in routed.items()]
    container = open_container(data)
    sources = find_sources(container, p)
    if _is_pooled(container, p, pool):
        sources = [PooledEntries(sources)]
    first = [adjustments[0].read(container, source) for source in sources]
    tasks = [first, *([adjustment.task_on(task.tests) for task in first] for adjustment in adjustments[1:])]
    rows = [_row(adjustment, its_tasks) for adjustment, its_tasks in zip(adjustments, tasks, strict=True)]
    table = pd.DataFrame(rows, index=pd.Index(list(routed), name="method"))
    if any(len(taken) < len(options) for taken in routed.values()):
        table["options"] = [", ".join(taken) for taken in routed.values()]
    return with_units(table)


def _row(adjustment: Adjustment, tasks: list[Task]) -> dict[str, Any]:
    claim = adjustment.own_claim
    for task in tasks:
        claim = claim.assuming(*task.claim.assumptions).at_most(task.claim.guarantee)
    return {"n_rejected": sum(adjustment.run(task).totals.n_rejected for task in tasks), **claim.stated()}


def _route_options(methods: list[str], options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    if not methods:
        raise ValueError("methods is empty. List some of pdmt.methods(), such as ['holm', 'bh'].")
    chosen = [lookup(name) for name in methods]
    for option in options:
        if not any(option in method.parameters for method in chosen):
            raise chosen[0].unknown_option(option)
    return {
        method.name: {option: value for option, value in options.items() if option in method.parameters}
        for method in chosen
    }
