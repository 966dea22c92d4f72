import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import ndtri

from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._inputs._tests import read_tests
from pdmt.nulls import Equicorrelated, Gaussian, Independent, Samples
from pdmt.nulls._joint._null import check_joint

P = pd.Series([0.01, 0.2, 0.7], index=list("abc"))
LOADINGS = np.array([[0.9, 0.0], [-0.5, 0.5], [0.0, 0.8]])
CORRELATION = np.array([[1, -0.45, 0], [-0.45, 1, 0.4], [0, 0.4, 1]])
ONE_SIDED = {"alternative": "greater", "n_draws": 20_000, "rng": 0}


def bind(null, data=P, **arguments):
    container = open_container(data)
    return null._bind(read_tests(container, find_source(container, None), **arguments))


@pytest.mark.parametrize(
    ("null", "expected"),
    [
        (Independent(n_draws=20_000, rng=0), np.eye(3)),
        (Equicorrelated(0.4, **ONE_SIDED), 0.4 + 0.6 * np.eye(3)),
        (Gaussian(loadings=LOADINGS, **ONE_SIDED), CORRELATION),
        (Gaussian(CORRELATION * np.outer([1, 2, 3], [1, 2, 3]), **ONE_SIDED), CORRELATION),
        (Gaussian(np.ones((3, 3)), **ONE_SIDED), np.ones((3, 3))),
        (Gaussian(pd.DataFrame(CORRELATION, P.index, P.index).iloc[::-1, ::-1], **ONE_SIDED), CORRELATION),
        (Gaussian(loadings=pd.DataFrame(LOADINGS, P.index).iloc[[1, 2, 0]], **ONE_SIDED), CORRELATION),
    ],
)
def test_models_draw_what_they_state(null, expected):
    bound = bind(null)
    p = bound.draws(np.arange(3)).pvalues(range(20_001))
    assert p[0].tolist() == P.tolist()
    np.testing.assert_allclose(np.cov(ndtri(p[1:]).T), expected, atol=0.04)
    np.testing.assert_allclose(bound.correlations(np.arange(3)), expected, atol=1e-12)


def test_two_sided_draws_are_uniform():
    p = bind(Equicorrelated(0.5, n_draws=20_000, rng=0)).draws(np.arange(3)).pvalues(range(1, 20_001))
    np.testing.assert_allclose(np.quantile(p, [0.05, 0.5, 0.9]), [0.05, 0.5, 0.9], atol=0.01)


def test_a_draw_depends_on_its_number_alone():
    draws = bind(Equicorrelated(0.3, n_draws=2999, rng=1)).draws(np.arange(3))
    whole, numbers = draws.scores(range(3000)), np.array([2500, 0, 7, 1024])
    part = pickle.loads(pickle.dumps(draws.subset(np.array([2, 0])).subset(np.array([0]))))
    np.testing.assert_array_equal(part.scores(numbers), whole[numbers][:, [2]])
    assert not np.isin(draws.further(99).scores(range(1, 100)), whole).any()


def test_samples_follow_their_labels():
    table = pd.DataFrame(np.random.default_rng(0).random((4, 3)), columns=list("cab"))
    np.testing.assert_array_equal(
        bind(Samples(table)).draws(np.arange(3)).pvalues(range(5)), [P, *table[P.index].values]
    )
    cube = xr.DataArray(np.random.default_rng(0).random((5, 2, 3)), dims=("draw", "x", "y"))
    draws = bind(Samples(cube[1:]), cube[0].T).draws(np.arange(6))
    np.testing.assert_array_equal(draws.pvalues(range(5)), cube.transpose("draw", "y", "x").values.reshape(5, 6))


def test_missing_draws_matter_only_where_tested():
    null = Samples([[0.5, np.nan, 0.5]])
    with pytest.raises(ValueError, match="missing draws for 1 test: 0.2 at row 'b'"):
        bind(null)
    assert bind(null, where=[True, False, True]).draws(np.array([0, 2])).n_draws == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Equicorrelated(-0.1), "rho must be"),
        (lambda: Independent(n_draws=1e10), "at most 1,000,000,000"),
        (lambda: Gaussian(), "exactly one"),
        (lambda: Gaussian([[1, 2], [2, 1]]), "positive semi-definite"),
        (lambda: Gaussian([[1, 0.5], [0.1, 1]]), "symmetric"),
        (lambda: Gaussian([[0, 0], [0, 1]]), "variances above 0"),
        (lambda: Gaussian([1, 2]), "square"),
        (lambda: Gaussian(loadings=[[1, 1]]), "variance 1"),
        (lambda: Gaussian(loadings=[np.nan]), "finite"),
        (lambda: Samples([0.1, 0.2]), "a row per draw"),
        (lambda: Samples([[0.1, 2.5]]), "not 2.5"),
        (lambda: Samples([["a"]]), "real numbers"),
        (lambda: bind(Samples(np.ones((3, 4)))), "describes 4 tests"),
        (lambda: bind(Samples(pd.DataFrame(np.ones((3, 3)), columns=list("abd")))), "lacks 'c'"),
        (lambda: check_joint("null", "independent"), "must be a joint null"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
