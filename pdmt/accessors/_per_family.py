"""The verbs that give one number per family: ``pi0`` and ``combine``."""

from typing import Any

from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._inputs._call import Call
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE
from pdmt.labelled._per_family import combine_families, estimate_pi0
from pdmt.procedures._engine._scales import ScaleName


@verb(*EVERY)
def pi0(
    data: Any,
    p: Any = None,
    method: str = "storey",
    *,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    scale: ScaleName = DEFAULT_SCALE,
    **options: Any,
) -> Any:
    """Estimate the share of true null hypotheses.

    Parameters
    ----------
    p, by, dim, where, scale
        As for ``adjust``.
    method : {"storey", "smoother", "bootstrap"}
        ``"storey"`` is min(1, (1 + #{p > λ}) / (m (1 − λ))), with ``lambda_=0.5`` by default.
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
    return estimate_pi0(Call.of("pi0", method, options, by=by, dim=dim, where=where, scale=scale), data, p)


@verb(*EVERY)
def combine(
    data: Any,
    p: Any = None,
    method: str = "simes",
    *,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    scale: ScaleName = DEFAULT_SCALE,
    at_least: int = 1,
    **options: Any,
) -> Any:
    """Combine each family's p-values into one, which tests that all its nulls are true.

    Parameters
    ----------
    p, by, dim, where, scale
        As for ``adjust``.
    method : {"simes", "bonferroni", "fisher", "stouffer", "cauchy", "higher_criticism"}
        ``pdmt.methods("combine")`` says what each assumes.
    at_least : int
        Test instead that at least this many of the family's nulls are false.
    **options
        The method's own, such as ``weights=`` for ``"stouffer"``.

    Returns
    -------
    float, Series or DataArray
        A p-value for each family, named ``p`` and ready for ``adjust``, as -log10 p where the input is. NaN
        for a family with no test.

    Examples
    --------
    >>> variants = pd.DataFrame({"gene": ["A", "A", "B", "B"], "p": [0.01, 0.5, 0.03, 0.04]})
    >>> variants.mt.combine("p", "simes", by="gene")
    gene
    A    0.02
    B    0.04
    Name: p, dtype: float64
    """
    options = {"at_least": at_least, **options}
    return combine_families(Call.of("combine", method, options, by=by, dim=dim, where=where, scale=scale), data, p)
