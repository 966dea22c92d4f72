"""The verbs that turn counts into exact p-values: ``fisher_exact`` and ``binom_test``."""

from typing import Any, Literal, TypeAlias

from pdmt._types import Alternative, Seed
from pdmt.accessors._accessor import TABLES, verb
from pdmt.labelled._raw._counts import run_test
from pdmt.nulls import Binomial, Fisher
from pdmt.nulls._discrete._counted import TwoSided

Variant: TypeAlias = Literal["standard", "mid", "randomized"]


@verb(*TABLES)
def fisher_exact(
    data: Any,
    a: Any,
    b: Any,
    c: Any,
    d: Any,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "minlike",
    variant: Variant = "standard",
    rng: Seed = None,
    name: str = "p",
) -> Any:
    """Run Fisher's exact test on each table ``[[a, b], [c, d]]``.

    Parameters
    ----------
    a, b, c, d : label, array or number
        Whole counts, at least 0. An entry with a missing count is not tested.
    alternative : {"two-sided", "greater", "less"}
        ``"greater"`` is an odds ratio ``ad / bc`` above 1.
    two_sided : {"minlike", "doubled"}
        The two-sided p-value: the probability of the outcomes that are no more likely than the observed one, as in R,
        or twice the smaller tail, at most 1. ``"doubled"`` takes only the standard variant.
    variant : {"standard", "mid", "randomized"}
        Outcomes as extreme as the observed one count in full, by half, or by a uniform random share.
        On mid p-values only the discrete methods keep their guarantee.
    rng : int or Generator, optional
        For ``"randomized"``. With none, a seed is drawn and recorded.
    name : str
        The name of the p-values.

    Returns
    -------
    DataFrame or Dataset
        The input with the p-values, and a record from which methods such as ``"hsu"`` rebuild each test's null
        distribution. A count given as an array is kept for them, as ``{name}_a`` to ``{name}_d``.

    Examples
    --------
    >>> events = pd.DataFrame({"a": [9, 1], "b": [11, 19], "c": [1, 0], "d": [19, 20]}, index=["rash", "fever"])
    >>> events.mt.fisher_exact("a", "b", "c", "d").mt.adjust("p", "hsd").round(4)
           a   b  c   d       p  p_hsd_adj  p_hsd_reject
    rash   9  11  1  19  0.0084     0.0084          True
    fever  1  19  0  20  1.0000     1.0000         False
    """
    return run_test(data, Fisher, {"a": a, "b": b, "c": c, "d": d}, alternative, two_sided, variant, rng, name)


@verb(*TABLES)
def binom_test(
    data: Any,
    k: Any,
    n: Any,
    p: Any = 0.5,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "minlike",
    variant: Variant = "standard",
    rng: Seed = None,
    name: str = "p",
) -> Any:
    """Run the exact binomial test on each count of ``k`` successes in ``n`` trials.

    Parameters
    ----------
    k, n : label, array or number
        Whole counts, with ``0 <= k <= n``. An entry with a missing count is not tested.
    p : label, array or number
        The chance of success under the null.
    alternative : {"two-sided", "greater", "less"}
        ``"greater"`` is a chance above ``p``.
    two_sided, variant, rng, name
        As for ``fisher_exact``.

    Returns
    -------
    DataFrame or Dataset
        The input with the p-values, and a record from which methods such as ``"hsu"`` rebuild each test's null
        distribution. An argument given as an array is kept for them, as ``{name}_k``, ``{name}_n`` or ``{name}_p``.

    Examples
    --------
    >>> pd.DataFrame({"heads": [8, 5]}).mt.binom_test("heads", 8, alternative="greater").round(4)
       heads       p
    0      8  0.0039
    1      5  0.3633
    """
    return run_test(data, Binomial, {"k": k, "n": n, "p": p}, alternative, two_sided, variant, rng, name)
