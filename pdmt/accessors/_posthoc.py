"""The verb ``posthoc``."""

from typing import Any

from pdmt.accessors._accessor import EVERY, verb
from pdmt.accessors._posthoc_bound import PostHocBound
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE
from pdmt.labelled._posthoc._fitting import fit_bound
from pdmt.procedures._engine._scales import ScaleName


@verb(*EVERY)
def posthoc(
    data: Any,
    p: Any = None,
    method: str = "ari",
    *,
    alpha: float = 0.05,
    where: Any = None,
    scale: ScaleName = DEFAULT_SCALE,
    **options: Any,
) -> PostHocBound:
    """Fit a bound on the false discoveries that holds for every selection at once.

    Parameters
    ----------
    p, where, scale
        As for ``adjust``. All the tested entries are one family.
    method : str
        A name from ``pdmt.methods("posthoc")``. Choose it, and its options, before seeing the p-values.
    alpha : float
        The chance that the bound fails for any selection.
    **options
        The method's own, such as ``groups=`` or ``dependence=``.

    Returns
    -------
    PostHocBound
        Ask it with ``bound``, ``table``, ``curve``, ``largest`` and ``clusters``.

    Examples
    --------
    >>> genes = pdmt.simulate.gaussian(1000, pi0=0.8, rng=0)
    >>> chosen = genes.mt.posthoc("p", "ari").bound("z > 3")
    >>> chosen.size, chosen.min_true
    (102, 65)
    """
    return PostHocBound(fit_bound(data, p, method, alpha, where, options, scale))
