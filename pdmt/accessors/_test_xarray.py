"""The verb ``test`` of DataArrays and Datasets."""

from collections.abc import Hashable
from typing import Any

from pdmt._types import Alternative
from pdmt.accessors._accessor import DataArrayAccessor, DatasetAccessor, verb
from pdmt.labelled._raw._feature_tests import FeatureTests
from pdmt.labelled._raw._parametric import run_test
from pdmt.labelled._raw._request import Request
from pdmt.labelled._raw._samples import open_array


@verb(DataArrayAccessor, DatasetAccessor)
def test(
    data: Any,
    dim: Hashable,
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
    """Estimate and test an effect on every feature of raw data. On a dask-backed array the results are lazy.

    Parameters
    ----------
    dim : str
        The dimension of the samples. Each position in the others is a feature.
    features : label or list of labels, optional
        The variable of a Dataset to test, if several could be meant. A list gives a new dimension ``feature``.
    x, covariates, blocks, design, contrasts, control, equal_var, ranks, alternative, where
        As for ``DataFrame.mt.test``. Names are those of coordinates or variables, and several contrasts add a
        dimension ``contrast``.

    Returns
    -------
    FeatureTests
        With ``results``, ``adjust``, ``posthoc`` and ``intervals``.

    Examples
    --------
    >>> images = pdmt.simulate.voxels((20, 20), rng=0)
    >>> int(images.mt.test("subject").adjust("holm")["p_holm_reject"].sum())
    20
    """
    request = Request(x, covariates, blocks, design, contrasts, control, equal_var, ranks)
    return FeatureTests(run_test(open_array(data, dim, features, request.variables), request, alternative, where))
