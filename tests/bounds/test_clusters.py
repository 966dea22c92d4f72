import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.oracles import posthoc as oracle
from tests.support.strategies import pvalue


@st.composite
def grids(draw):
    shape = draw(st.sampled_from([(1,), (12,), (4, 5), (3, 2, 3), (1, 6)]))
    values = st.one_of(pvalue, st.floats(1e-6, 0.01), st.just(np.nan))
    p = np.reshape(draw(st.lists(values, min_size=math.prod(shape), max_size=math.prod(shape))), shape)
    signs = np.reshape(draw(st.lists(st.sampled_from([1, 1, -1]), min_size=p.size, max_size=p.size)), shape)
    return p, signs if draw(st.booleans()) else None, draw(st.integers(1, len(shape)))


@pytest.mark.parametrize("method", ["ari", "closed", "regional_holm"])
@settings(max_examples=30)
@given(grids(), st.sampled_from([0, 0.3, 0.5, 0.7, 0.9, 1]))
def test_equals_a_search_over_every_threshold(method, grid, min_tdp):
    p, signs, connectivity = grid
    options = {"groups": np.arange(p.size).reshape(p.shape) // 5} if method == "regional_holm" else {}
    bound = xr.DataArray(p).mt.posthoc(method, scale="p", **options)
    labels = bound.clusters(min_tdp, connectivity=connectivity, sign=False if signs is None else signs).to_numpy()

    def are_neighbours(a, b):
        steps = [abs(i - j) for i, j in zip(a, b, strict=True)]
        return max(steps) == 1 and sum(steps) <= connectivity and (signs is None or signs[a] == signs[b])

    def qualifies(cluster):
        return bound.bound([place if p.ndim > 1 else place[0] for place in cluster]).min_tdp >= min_tdp

    tested = {place: value for place, value in np.ndenumerate(p) if not np.isnan(value)}
    found = {frozenset(map(tuple, np.argwhere(labels == label).tolist())) for label in set(labels.flat) - {0}}
    assert found == oracle.maximal_clusters(tested, are_neighbours, qualifies)
    for side in (labels[labels > 0], -labels[labels < 0]):
        sizes = np.bincount(side)[1:]
        assert sizes.all() and (np.diff(sizes) <= 0).all()
    assert (labels * (1 if signs is None else signs) >= 0).all()
