"""The verbs that give one number per family: ``pi0`` and ``combine``."""

from typing import Any

from pdmt._messages import warn
from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._inputs._discrete import claim_for_source
from pdmt.labelled._inputs._tests import read_tests
from pdmt.procedures._engine._catalogue import Method, Options, lookup
from pdmt.procedures._engine._run import run_per_family


@verb(*EVERY)
def pi0(
    data: Any,
    p: Any = None,
    method: str = "storey",
    *,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    **options: Any,
) -> Any:
    """Estimate the share of true null hypotheses.

    Parameters
    ----------
    p, by, dim, where
        As for ``adjust``.
    method : {"storey", "smoother", "bootstrap"}
        ``"storey"`` is min(1, (1 + #{p > lambda_}) / (m (1 - lambda_))), with ``lambda_=0.5`` by default.
        The others are those of R's qvalue; where they break down they give 1, with a warning.

    Returns
    -------
    float, Series or DataArray
        A number in (0, 1] for each family, and NaN for a family with no test.

    Examples
    --------
    >>> pdmt.datasets.benjamini_hochberg_1995().mt.pi0()
    0.666...
    """
    return _per_family(data, p, lookup(method, "pi0"), options, "pi0", by=by, dim=dim, where=where)


@verb(*EVERY)
def combine(
    data: Any, p: Any = None, method: str = "simes", *, by: Any = None, dim: Any = None, where: Any = None
) -> Any:
    """Combine each family's p-values into one, which tests that all its nulls are true.

    Parameters
    ----------
    p, by, dim, where
        As for ``adjust``.
    method : {"simes", "bonferroni", "fisher", "cauchy", "higher_criticism"}
        ``pdmt.methods("combine")`` says what each assumes.

    Returns
    -------
    float, Series or DataArray
        A p-value for each family, named ``p`` and ready for ``adjust``; NaN for a family with no test.

    Examples
    --------
    >>> variants = pd.DataFrame({"gene": ["A", "A", "B", "B"], "p": [0.01, 0.5, 0.03, 0.04]})
    >>> variants.mt.combine("p", "simes", by="gene")
    gene
    A    0.02
    B    0.04
    Name: p, dtype: float64
    """
    return _per_family(data, p, lookup(method, "combine"), {}, "p", by=by, dim=dim, where=where)


def _per_family(data: Any, p: Any, entry: Method, given: Options, name: str, **families: Any) -> Any:
    options = entry.checked_options(given)
    container = open_container(data)
    tests = read_tests(container, find_source(container, p, entry.verb), **families)
    tests.check_suits(entry, options)
    if claim_for_source(entry, entry.claim, tests.entries) != entry.claim:
        warn(f"The {tests.entries.title} holds mid p-values, so the combined p-value may be too small.")
    values = run_per_family(entry, tests.problem(), options)
    if tests.keys is None and not tests.partition.outer:
        return float(values[0])
    return tests.entries.wrap_families(values, tests.partition.outer, tests.keys, name)
