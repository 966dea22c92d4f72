"""The verb ``permutation_test`` of DataFrames."""

from collections.abc import Callable
from typing import Any

from pdmt._types import Alternative, Seed
from pdmt.accessors._accessor import DataFrameAccessor, verb
from pdmt.labelled._raw._permutation import PermutationTest
from pdmt.labelled._raw._permutation_call import NanPolicy, Resampling, run_permutation_test
from pdmt.labelled._raw._request import Exchange, Request
from pdmt.labelled._raw._samples import open_frame


@verb(DataFrameAccessor)
def permutation_test(
    data: Any,
    x: Any = None,
    *,
    features: Any = None,
    alternative: Alternative = "two-sided",
    n_resamples: int = 999,
    rng: Seed = None,
    equal_var: bool = True,
    covariates: Any = None,
    blocks: Any = None,
    exchange: Exchange = "samples",
    design: Any = None,
    contrasts: Any = None,
    control: Any = None,
    ranks: bool = False,
    nan_policy: NanPolicy = "propagate",
    estimates: bool = False,
    where: Any = None,
    statistic: Callable[..., Any] | None = None,
    workers: Any = None,
    progress: bool | None = None,
) -> PermutationTest:
    """Test every column of a table with a row per sample, and prepare to resample all those tests together.

    Parameters
    ----------
    x : label or array, optional
        A value per row. None: one-sample t, by flipping signs. Two levels: t of the second sorted level
        against the first. More levels: F, or the t of the slope if they are numbers.
    features : list of labels, optional
        The columns to test. By default, the numeric ones that the design does not name.
    where : mask, optional
        The features to test, with a value per feature.
    design, contrasts, control
        As for ``DataFrame.mt.test``.
    alternative, n_resamples, rng, equal_var, covariates, blocks, exchange, ranks, nan_policy, estimates
        As for ``DataArray.mt.permutation_test``.
    statistic, workers, progress
        As for ``DataArray.mt.permutation_test``.

    Returns
    -------
    PermutationTest
        With ``results``, ``null``, ``permutation_pvalues``, ``adjust`` and ``posthoc``.

    Examples
    --------
    >>> mice = pd.DataFrame({"fat": [1, 2, 4, 3, 6, 7, 5, 9], "age": [5, 8, 6, 7, 6, 9, 5, 7]})
    >>> mice.assign(diet=list("aaaabbbb")).mt.permutation_test("diet").adjust("maxt", alpha=0.1).round(3)
          statistic      p  p_maxt_adj  p_maxt_reject
    fat       3.970  0.007       0.057           True
    age       0.234  0.823       1.000          False
    """
    request = Request(x, covariates, blocks, design, contrasts, control, equal_var, ranks, exchange)
    given = Resampling(alternative, n_resamples, rng, where, statistic, nan_policy, estimates, workers, progress)
    return run_permutation_test(open_frame(data, features, request.variables), request, given)
