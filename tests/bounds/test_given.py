import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdmt
from tests.oracles import posthoc as oracle
from tests.support.bounds import assert_equals_brute_force

TRIANGLE = {"sets": [[0, 1, 3], [1, 2, 3], [0, 2, 3]], "max_false": 1}
TABLE = pd.DataFrame({"p": [0.1, 0.2, np.nan, 0.4, 0.5], "g": list("aaabb")}, index=list("vwxyz"))
ANY_SETS = st.frozensets(st.integers(0, 5))
NESTED_SETS = st.sampled_from([frozenset(each) for each in (range(5), range(3), range(2), [3, 4], [4], [5], [])])


@pytest.mark.parametrize("sets", [ANY_SETS, NESTED_SETS])
@settings(max_examples=25)
@given(data=st.data())
def test_equals_brute_force(sets, data):
    family = data.draw(st.lists(st.tuples(sets, st.integers(0, 2)), min_size=2, max_size=5))
    regions, zetas = zip(*family, strict=True)
    bound = pd.Series(np.linspace(0, 1, 6)).mt.posthoc("family", sets=regions, max_false=zetas)
    assert_equals_brute_force(bound, oracle.possible_nulls(6, family), data.draw(st.permutations(range(6))))


def test_example_421_of_durand():
    assert pd.Series([0.5] * 4).mt.posthoc("family", **TRIANGLE).bound().max_false == 1


@pytest.mark.parametrize(
    ("sets", "max_false"),
    [
        ("g", {"b": 2, "a": 1}),
        (list("aaabb"), [1, 2]),
        ({"first": ["v", "w", "x"], "second": "p > 0.3"}, pd.Series({"second": 5, "first": 1})),
        (["g == 'a'"], 1),
        ([TABLE["g"] == "a", ["y"]], np.array([1.0, 1.0])),
    ],
)
def test_ways_to_give_the_family(sets, max_false):
    curve = TABLE.mt.posthoc("p", "family", sets=sets, max_false=max_false).curve()
    assert curve["max_false"].to_dict() == {"v": 1, "w": 1, "y": 2, "z": 3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_false": [1]}, "list for the 2 sets"),
        ({"max_false": {"a": 1}}, "lacks 'b'"),
        ({"max_false": -1}, "whole number, at least 0"),
        ({"max_false": [1, 0.5]}, "whole number"),
        ({"max_false": 1, "time_limit": 0}, "above 0"),
        ({}, "needs the option max_false="),
    ],
)
def test_bad_families(options, message):
    with pytest.raises(ValueError, match=message):
        TABLE.mt.posthoc("p", "family", sets="g", **options)


def test_running_out_of_time_gives_the_simple_bound_and_a_warning():
    bound = pd.Series([0.5] * 5).mt.posthoc("family", time_limit=1e-12, **TRIANGLE)
    subsets = oracle.subsets(5)

    def simple(selection):
        return min(len(selection), *(1 + len(set(selection) - set(each)) for each in TRIANGLE["sets"]))

    with pytest.warns(pdmt.PdmtWarning, match="may be looser. Raise time_limit="):
        assert bound.table(dict(enumerate(subsets)))["max_false"].tolist() == [simple(each) for each in subsets]
    with pytest.warns(pdmt.PdmtWarning, match="may be looser"):
        assert bound.curve()["max_false"].tolist() == [simple(range(size)) for size in range(1, 6)]
    with pytest.warns(pdmt.PdmtWarning, match="may be looser"):
        assert bound.bound([0, 1, 2]).max_false == 2
    assert pd.Series([0.5] * 5).mt.posthoc("family", **TRIANGLE).bound([0, 1, 2]).max_false == 1
