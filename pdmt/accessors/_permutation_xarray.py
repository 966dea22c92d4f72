"""The verb ``permutation_test`` of DataArrays and Datasets."""

from collections.abc import Callable, Hashable
from typing import Any

from pdmt._types import Alternative, Seed
from pdmt.accessors._accessor import DataArrayAccessor, DatasetAccessor, verb
from pdmt.labelled._raw._permutation import PermutationTest
from pdmt.labelled._raw._permutation_call import NanPolicy, Resampling, run_permutation_test
from pdmt.labelled._raw._request import Exchange, Request
from pdmt.labelled._raw._samples import open_array


@verb(DataArrayAccessor, DatasetAccessor)
def permutation_test(
    data: Any,
    dim: Hashable,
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
    """Test every feature of raw data, and prepare to resample all those tests together.

    Parameters
    ----------
    dim : str
        The dimension of the samples. Each position in the others is a feature.
    x : label or array, optional
        A value per sample. None: one-sample t, by flipping signs. Two levels: t of the second sorted level
        against the first. More levels: F, or the t of the slope if they are numbers.
    features : label or list of labels, optional
        The variable of a Dataset to test, if several could be meant. A list gives a new dimension ``feature``.
    alternative : {"two-sided", "greater", "less"}
    n_resamples : int
        The number of random rearrangements. If there are no more than this besides the observed one, all are used.
    rng : int or Generator, optional
        The seed of the draws. It is recorded with each result.
    equal_var : bool
        False gives each group its own variance, as Welch's t and F do, and flips the signs of the null model's
        residuals. Guarantees are then asymptotic.
    covariates : label, array, table or list of them, optional
        Removed by the Freedman–Lane scheme, which makes guarantees asymptotic. Numbers are centred and taken
        as they are, and other values as labels.
    blocks : label or array, optional
        Labels, such as subjects, that each get a mean of their own. ``x`` is permuted within each block.
    exchange : {"samples", "blocks"}
        ``"blocks"`` moves or flips whole blocks, for an ``x`` that is constant within each. They are then not in the
        model, and must have equal sizes to be moved.
    design, contrasts, control
        As for ``DataFrame.mt.test``. Each contrast has its own null model, and all share the draws.
    ranks : bool
        True replaces each feature by its ranks, or for one sample its signed ranks, and goes on as before. A slope
        ranks ``x`` too, and so tests Spearman's correlation.
    nan_policy : {"propagate", "omit", "raise"}
        For a feature with a missing value: do not test it, test it on the samples that it has, or refuse the data.
    estimates : bool
        True adds the other columns of ``mt.test`` to the results, such as ``n``, ``estimate`` and ``se``.
    where : label or mask, optional
        The features to test. Constant features are never tested.
    statistic : callable, optional
        ``statistic(*samples, axis)``, vectorised as for ``scipy.stats.permutation_test``. It gets the data,
        each group in sorted order, or a numeric ``x`` and the data. Two-sided tests use its absolute value.
    workers : int or distributed.Client, optional
        The number of threads, or a dask cluster. By default every core, or one with ``statistic``.
    progress : bool, optional
        Whether to show a progress bar. By default only on long work, on a terminal or in a notebook.

    Returns
    -------
    PermutationTest
        With ``results``, ``null``, ``permutation_pvalues``, ``adjust`` and ``posthoc``.

    Examples
    --------
    >>> images = pdmt.simulate.voxels((20, 20), rng=0)
    >>> result = images.mt.permutation_test("subject", rng=0).adjust("maxt")
    >>> int(result["p_maxt_reject"].sum())
    20
    """
    request = Request(x, covariates, blocks, design, contrasts, control, equal_var, ranks, exchange)
    given = Resampling(alternative, n_resamples, rng, where, statistic, nan_policy, estimates, workers, progress)
    return run_permutation_test(open_array(data, dim, features, request.variables), request, given)
