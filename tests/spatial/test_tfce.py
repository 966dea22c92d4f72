"""The scores of TFCE, and the graphs under them."""

import math

import numpy as np
import pytest
import scipy
import tfce as peer
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdmt
from pdmt.spatial._clusters import connected_sets
from pdmt.spatial._graph import Graph, Lattice
from pdmt.spatial._tfce import Enhancement
from tests.oracles import spatial as oracle


@st.composite
def maps(draw):
    """Small maps with ties, plateaus, zeros and holes, on lines, rings and graphs."""
    shape = draw(st.sampled_from([(1,), (2,), (14,), (4, 5), (2, 6), (3, 2, 3), (1, 6)]))
    value = st.one_of(st.integers(-3, 3).map(float), st.integers(-400, 400).map(lambda k: k / 97), st.just(np.nan))
    values = np.array(draw(st.lists(value, min_size=math.prod(shape), max_size=math.prod(shape))))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    joins = [draw(st.sampled_from(["line", "line", "ring", None, "matrix"])) for _ in shape]
    joins = [
        np.triu(rng.random((n, n)) < 0.3, 1) if join == "matrix" else join for n, join in zip(shape, joins, strict=True)
    ]
    connectivity = draw(st.integers(1, len(shape)))
    ours = tuple(Graph.of(len(join), *np.nonzero(join)) if isinstance(join, np.ndarray) else join for join in joins)
    areas = rng.integers(0, 4, values.size) / 2 if draw(st.booleans()) else None
    return values, Lattice(shape, ours, connectivity), oracle.on_grid(shape, joins, connectivity), areas


def by_place(flat, shape):
    return {place: value for place, value in np.ndenumerate(flat.reshape(shape)) if not np.isnan(value)}


@settings(max_examples=150, deadline=None)
@given(maps(), st.sampled_from([(0.5, 2), (1, 2), (0, 0), (2 / 3, 1.5)]))
def test_scores_equal_the_integral(case, powers):
    values, lattice, are_neighbours, areas = case
    tested = np.flatnonzero(~np.isnan(values))
    enhancement = Enhancement.on(lattice.graph(tested), None if areas is None else areas[tested], *powers)
    weights = by_place(np.ones(values.size) if areas is None else areas, lattice.shape)
    expected = list(oracle.tfce(by_place(values, lattice.shape), are_neighbours, weights, *powers).values())
    assert_allclose(enhancement.scores(values[tested]), expected, rtol=1e-10)
    # One sweep serves many maps, and must keep nothing of the last.
    maxima = enhancement.maxima(np.array([values[tested][::-1], values[tested], 0 * values[tested], -values[tested]]))
    assert_allclose(maxima[1:], np.array([1, 0, 1]) * max(expected, default=0), rtol=1e-10)


@settings(max_examples=100, deadline=None)
@given(maps())
def test_connected_sets_equal_a_flood_fill(case):
    values, lattice, are_neighbours, areas = case
    labels = connected_sets(lattice, 1 * (values > 0.5) - (values < -0.5), areas)
    grid = labels.reshape(lattice.shape)
    found = {frozenset(map(tuple, np.argwhere(grid == label).tolist())) for label in set(labels) - {0}}
    assert found == set(oracle.clusters(by_place(values, lattice.shape), 0.5, are_neighbours))
    assert (labels * np.nan_to_num(values) >= 0).all()
    for side in (labels, -labels):
        extents = np.bincount(np.maximum(side, 0), areas)[1:]
        assert (np.diff(extents) <= 0).all() and set(side[side > 0]) == set(range(1, extents.size + 1))


@pytest.mark.parametrize(("connectivity", "n_neighbours"), [(1, 6), (2, 18), (3, 26)])
@pytest.mark.parametrize(("smoothing", "decimals"), [(0, 6), (1.5, 6), (1.5, 0)])
def test_equals_the_package_on_grids(connectivity, n_neighbours, smoothing, decimals):
    volume = scipy.ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(30, 34, 28)), smoothing)
    volume = np.round(2 * volume / volume.std(), decimals).astype(np.float32)
    volume[:9, :9] = 0
    graph = Lattice(volume.shape, ("line",) * 3, connectivity).graph(np.arange(volume.size))
    scores = Enhancement.on(graph, None, 0.5, 2).scores(volume.ravel())
    assert_allclose(scores, np.abs(peer.tfce(volume, connectivity=n_neighbours)).ravel(), rtol=1e-5)


@pytest.mark.parametrize("decimals", [6, 0])
def test_equals_the_package_on_a_mesh(decimals):
    rng = np.random.default_rng(0)
    points = rng.random((3000, 2))
    faces = scipy.spatial.Delaunay(points).simplices
    heights = np.round(3 * np.sin(9 * points).sum(axis=1) + rng.normal(size=3000), decimals).astype(np.float32)
    matrix = pdmt.regions.mesh(faces)
    graph = Graph.of(3000, *scipy.sparse.triu(matrix).nonzero())
    expected = peer.tfce(heights, adjacency=peer.adjacency_from_faces(faces + 1, 3000), E=1)
    assert_allclose(Enhancement.on(graph, None, 1, 2).scores(heights), np.abs(expected), rtol=1e-5)
