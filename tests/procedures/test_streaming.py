from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdmt.procedures._classical import _streaming
from pdmt.procedures._engine._catalogue import lookup
from pdmt.procedures._engine._family import Family
from tests.support.calls import rejected
from tests.support.strategies import alphas, families


def stream(p, method, alpha=0.05, most_fetched=2_000_000):
    """The rejections, and the number of passes."""
    p, chosen, passes = np.asarray(p, float), lookup(method), []

    def sweep(work, merge):
        passes.append(work)
        return merge([work(piece) for piece in np.array_split(p, 3)])

    options, family = chosen.checked_options({}), Family(np.empty((1, 0)), alpha, p.size)
    census = _streaming.take_census(sweep, options)
    with mock.patch.object(_streaming, "_MOST_FETCHED", most_fetched):
        rule = _streaming.streamed_rule(chosen, options, family, census)
        cutoff, count = _streaming.find_cutoff(sweep, rule, family.level, census)
    assert count == (p <= cutoff).sum()
    return (p <= cutoff).tolist(), len(passes)


@pytest.mark.parametrize("method", _streaming.STREAMED_METHODS)
@given(p=families(), alpha=alphas, most_fetched=st.sampled_from([1, 100]))
def test_equal_to_in_memory(method, p, alpha, most_fetched):
    assert stream(p, method, alpha, most_fetched)[0] == rejected(p, method, alpha=alpha)


@pytest.mark.parametrize("method", ["bh", "holm", "hochberg"])
@pytest.mark.parametrize("shift", [-1e-4, -1e-9, 0, 1e-9, 1e-4])
def test_p_values_that_hug_the_critical_values(method, shift):
    ranks = np.arange(1, 3001)
    line = 0.05 * ranks / 3000 if method == "bh" else 0.05 / (3001 - ranks)
    p = line * (1 + shift + 4e-5 * np.random.default_rng(0).standard_normal(3000) * (abs(shift) > 1e-5))
    assert stream(p, method, most_fetched=200)[0] == rejected(p, method, scale="p")


def test_few_passes_even_with_a_huge_tie():
    p = np.random.default_rng(1).random(200_000) ** 3
    assert stream(p, "bh", most_fetched=2000) == (rejected(p, "bh"), 2)
    assert stream(np.full(5000, 0.05), "bh", most_fetched=10) == ([True] * 5000, 4)


def test_data_that_change_between_passes_are_refused():
    draws = iter([np.full(9, 0.05), np.full(9, 0.5)])
    chosen, family = lookup("bh"), Family(np.empty((1, 0)), 0.05, 9)

    def sweep(work, merge):
        return work(next(draws))

    census = _streaming.take_census(sweep, {})
    with pytest.raises(ValueError, match="changed between two passes"):
        _streaming.find_cutoff(sweep, chosen.function(family), family.level, census)
