"""Nested regions, and Holm inside each."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdmt.procedures._engine._family import DEFAULT_TOLERANCE, Groups
from pdmt.procedures._nested._regions import holm_in_regions, nest
from tests.oracles import regions as oracle
from tests.support.nesting import nested_levels
from tests.support.strategies import alphas, families


def forest_of(levels):
    labels = tuple([f"g{code}" for code in range(27)] for _ in levels)
    names = tuple(f"level {number + 1}" for number in range(len(levels)))
    return nest(Groups(tuple(np.array([codes]) for codes in levels), labels, names))


def members_of(forest):
    paths = forest.regions_of_leaves[:, forest.leaves]
    return [frozenset(np.flatnonzero((paths == region).any(axis=0)).tolist()) for region in range(forest.n_regions)]


@given(levels=st.integers(1, 12).flatmap(nested_levels))
def test_each_distinct_set_is_one_region_under_the_smallest_set_around_it(levels):
    forest = forest_of(levels)
    members = members_of(forest)
    assert set(members) == oracle.regions_of(levels) and len(set(members)) == len(members)
    for region, own in enumerate(members):
        around = [other for other in range(len(members)) if own < members[other]]
        assert forest.parents[region] == min(around, key=lambda other: len(members[other]), default=-1)
        assert forest.sizes[region] == len(own)
        assert forest.depths[region] == [own in oracle.sets_of(labels) for labels in levels].index(True)


@pytest.mark.parametrize("step_down", [True, False])
@given(p=families(), alpha=alphas, data=st.data())
def test_holm_in_regions_follows_the_definition(step_down, p, alpha, data):
    levels = data.draw(nested_levels(len(p)))
    forest = forest_of(levels)
    found = holm_in_regions(np.array(p), forest, alpha * (1 + DEFAULT_TOLERANCE), step_down)
    expected = oracle.holm_by_region(p, alpha, levels, step_down)
    assert found.counts.tolist() == [len(expected[region]) for region in members_of(forest)]
    assert found.reject.tolist() == oracle.regional_holm(p, alpha, levels, step_down)


def test_levels_that_are_not_nested_are_named():
    with pytest.raises(ValueError, match="'g1' of level 3 has tests in both 'g0' and 'g2' of level 2"):
        forest_of([[0, 0, 0], [0, 0, 2], [0, 1, 1]])
