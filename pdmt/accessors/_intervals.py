"""The verb ``intervals``."""

from collections.abc import Callable
from typing import Any

from pdmt._types import Alternative
from pdmt.accessors._accessor import TABLES, verb
from pdmt.labelled._intervals import add_intervals


@verb(*TABLES)
def intervals(
    data: Any,
    estimate: Any,
    se: Any,
    method: str = "bonferroni",
    *,
    df: Any = None,
    alpha: float = 0.05,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    alternative: Alternative | None = None,
    null: Any = None,
    transform: Callable[..., Any] | None = None,
    name: str | None = None,
    **options: Any,
) -> Any:
    """Compute confidence intervals that allow for their number, from estimates and their standard errors.

    Parameters
    ----------
    estimate : label
        The column or variable of estimates. For ratios, give their logarithms and ``transform=np.exp``.
    se : label or array
        Their standard errors. An entry that lacks either gets no interval, and does not count.
    method : {"bonferroni", "sidak", "maxt", "dunnett", "tukey", "fcr", "none"}
        ``pdmt.methods("intervals")`` says what each promises.
    df : number, label or array, optional
        The degrees of freedom of the t distribution. Without them, the normal distribution is used.
    alpha : float
        The chance that any interval of a family misses; for ``"fcr"``, the expected share that do.
    by, dim, where, name
        As for ``adjust``.
    alternative : {"two-sided", "greater", "less"}, optional
        Two-sided, unless ``null`` or the test that made the estimates is one-sided. ``"greater"`` gives a lower
        limit alone.
    null : nulls.Gaussian, optional
        The covariance of the estimates, for ``"maxt"``, ``"dunnett"`` and ``"tukey"``.
    transform : function, optional
        Maps the estimates and the limits, as ``np.exp`` turns log odds into odds ratios.
    **options
        The method's own, such as ``dependence="any"`` for ``"fcr"``.

    Returns
    -------
    DataFrame or Dataset
        The input with ``{name}_low``, ``{name}_high``, with ``transform`` also ``{name}_estimate``, and a record. The
        name is by default ``{estimate}_{method}``.

    Examples
    --------
    >>> fit = pd.DataFrame({"beta": [0.9, 0.2], "se": [0.3, 0.25]}, index=["smoking", "coffee"])
    >>> fit.mt.intervals("beta", "se", transform=np.exp, name="or").round(2)
             beta    se  or_estimate  or_low  or_high
    smoking   0.9  0.30         2.46    1.26     4.82
    coffee    0.2  0.25         1.22    0.70     2.14
    """
    if "p" in options:
        raise ValueError("intervals takes no p=: it works from the estimates and their standard errors.")
    families = {"by": by, "dim": dim, "where": where}
    arguments = {"alternative": alternative, "null": null, "transform": transform, "name": name}
    return add_intervals(data, estimate, se, method, df=df, alpha=alpha, **families, **arguments, **options)
