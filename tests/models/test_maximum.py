from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pdmt.models._maximum import Maximum, t_tail

P = np.array([0, 1e-300, 1e-100, 1e-12, 1e-6, 1e-3, 0.01, 0.2, 0.499, 0.5, 0.501, 0.9, 1])


@pytest.mark.parametrize(("n_groups", "df"), [(3, 5), (4, 12.5), (5, 30), (8, 40)])
@pytest.mark.parametrize("tabulate", [False, True])
def test_all_pairs_give_the_studentised_range(n_groups, df, tabulate):
    contrasts = np.array([b - a for a, b in combinations(np.eye(n_groups), 2)])
    t = np.array([0, 0.05, 1, 2, 3, 6])
    chances = Maximum(contrasts @ contrasts.T / 2, True, tabulate).chance(2 * t_tail(t, df), df)
    expected = stats.studentized_range.sf(t * np.sqrt(2), n_groups, df)
    assert_allclose(chances, expected, atol=1e-4, rtol=0)
    assert_allclose(chances, expected, rtol=5e-3)


@pytest.mark.parametrize("size", [1, 2, 3, 10, 50])
@pytest.mark.parametrize("two_sided", [True, False])
def test_independent_z_statistics_give_sidak_into_the_far_tail(size, two_sided):
    with np.errstate(divide="ignore"):
        expected = -np.expm1(size * np.log1p(-P))
    assert_allclose(Maximum(np.eye(size), two_sided).chance(P, np.inf), expected, rtol=5e-3)


def test_repeated_and_opposite_statistics():
    same, opposite = np.ones((3, 3)), np.array([[1.0, -1], [-1, 1]])
    assert_allclose(Maximum(same, False).chance(P, 7), P)
    assert_allclose(Maximum(opposite, True).chance(P, 7), P)
    assert_allclose(Maximum(opposite, False).chance(P, 7), np.minimum(2 * P, 1))
