"""The verb ``test`` of DataFrames."""

from typing import Any

from pdmt._types import Alternative
from pdmt.accessors._accessor import DataFrameAccessor, verb
from pdmt.labelled._raw._feature_tests import FeatureTests
from pdmt.labelled._raw._parametric import run_test
from pdmt.labelled._raw._request import Request
from pdmt.labelled._raw._samples import open_frame


@verb(DataFrameAccessor)
def test(
    data: Any,
    x: Any = None,
    *,
    features: Any = None,
    covariates: Any = None,
    blocks: Any = None,
    design: Any = None,
    contrasts: Any = None,
    control: Any = None,
    equal_var: bool = True,
    ranks: bool = False,
    alternative: Alternative = "two-sided",
    where: Any = None,
) -> FeatureTests:
    """Estimate and test an effect on every column of a table with a row per sample.

    Missing values are left out feature by feature. A sample that lacks a variable of the design is left out of all
    the tests, with a warning.

    Parameters
    ----------
    x : label or array, optional
        A value per sample. None: one-sample t. Two levels: t of the second sorted level minus the first. More
        levels: F, or the t of the slope if they are numbers. Dates are elapsed years.
    features : list of labels, optional
        The columns to test. By default, the numeric ones that the design does not name.
    covariates : label, array, table or list of them, optional
        Numbers are centred and taken as they are, and other values as labels.
    blocks : label, array or list of them, optional
        Labels, such as subjects, that each get a mean of their own. Two conditions then give the paired t, and more
        the repeated-measures F.
    design : str or table, optional
        In the place of ``x`` and ``covariates``: a formula such as ``"~ group * sex + age"``, or a table of
        regressors, to which no intercept is added.
    contrasts : str, array or dict of them, optional
        For groups in ``x``, which may then be numbers: ``"pairwise"``, ``"control"``, or weights on the levels. For a
        design: a term, an expression such as ``"a - b"``, a vector or a matrix. Several columns or rows give F. Those
        two words, a dict or a list of texts add a level ``contrast`` to the results.
    control : label, optional
        The level that ``contrasts="control"`` subtracts. By default the first.
    equal_var : bool
        False gives each group its own variance: Welch's t or F, and for ``"pairwise"`` the t of Games and Howell.
    ranks : bool
        True gives the test of Wilcoxon, Mann and Whitney, Kruskal and Wallis, Spearman or, for contrasts, Dunn, with
        medians in place of means. ``statistic`` is then a signed z, or H, or for Spearman's estimate its t.
    alternative : {"two-sided", "greater", "less"}
    where : mask, optional
        The features to test, with a value per feature.

    Returns
    -------
    FeatureTests
        With ``results``, ``adjust``, ``posthoc`` and ``intervals``.

    Examples
    --------
    >>> mice = pd.DataFrame({"fat": [1, 2, 4, 3, 6, 7, 5, 9], "bone": [5, 8, 6, 7, 6, 9, 5, None]})
    >>> mice.assign(diet=list("aaaabbbb")).mt.test("diet").adjust("holm")[["n", "estimate", "p_holm_adj"]].round(3)
          n  estimate  p_holm_adj
    fat   8     4.250       0.015
    bone  7     0.167       0.900
    """
    request = Request(x, covariates, blocks, design, contrasts, control, equal_var, ranks)
    return FeatureTests(run_test(open_frame(data, features, request.variables), request, alternative, where))
