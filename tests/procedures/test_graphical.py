"""Graphs, fixed sequences and fallbacks: against closed testing and R, in simulation, and on faulty plans."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdmt
from pdmt.procedures._graphical import _graph
from tests.oracles import graphical as oracle
from tests.support.calls import adjusted, rejected
from tests.support.rates import assert_rate_holds
from tests.support.shared import read_shared
from tests.support.strategies import alphas, pvalue

TRIAL = pd.DataFrame({"p": [0.01, 0.03, 0.04]}, index=pd.Index(["death", "stroke", "pain"], name="endpoint"))
EDGES = {"death": {"stroke": 1}, "stroke": {"pain": 1}}
SHARES = {"death": 0.5, "stroke": 0.3, "pain": 0.2}


@st.composite
def shares(draw, size, zero_at=None):
    """They often sum to exactly 1, and some are tiny."""
    parts = draw(st.lists(st.sampled_from([0, 0, 1, 1, 2, 5, Fraction(1, 10**9)]), min_size=size, max_size=size))
    parts = [0 if at == zero_at else part for at, part in enumerate(parts)]
    return [
        Fraction(part) / (sum(parts) + spare or 1) for spare in [draw(st.sampled_from([0, 0, 1]))] for part in parts
    ]


pvalues = st.lists(st.one_of(pvalue, pvalue, pvalue, st.none()), min_size=1, max_size=5)


def floats(values):
    return np.array(values, float)


@given(pvalues, st.data())
def test_graph_is_closed_testing(p, data):
    weights, edges = data.draw(shares(len(p))), [data.draw(shares(len(p), at)) for at in range(len(p))]
    expected, plan = (
        oracle.closed_testing(p, weights, edges),
        {"weights": floats(weights), "transitions": floats(edges)},
    )
    assert_allclose(adjusted(floats(p), "graph", **plan), expected, rtol=1e-6)
    quick = rejected(floats(p), "graph", alpha=0.0567, adjusted=False, **plan)
    assert quick == [value <= 0.0567 for value in expected]


@pytest.mark.filterwarnings("ignore:In the order of testing")
@given(pvalues, st.data(), st.booleans())
def test_the_chains_are_closed_testing(p, data, in_row_order):
    order = list(range(len(p))) if in_row_order else data.draw(st.permutations(range(len(p))))
    edges, weights = oracle.chain(order), data.draw(shares(len(p)))
    given_order = None if in_row_order else pd.Series(np.argsort(order))
    expected = oracle.closed_testing(p, weights, edges)
    assert_allclose(adjusted(floats(p), "fallback", weights=floats(weights), order=given_order), expected, rtol=1e-12)
    expected = oracle.closed_testing(p, [Fraction(at == order[0]) for at in range(len(p))], edges)
    assert_allclose(adjusted(floats(p), "fixed_sequence", order=given_order), expected, rtol=1e-12)


@given(st.integers(0, 10**6), alphas)
def test_a_long_fallback_follows_its_rule_and_its_graph(seed, alpha):
    rng = np.random.default_rng(seed)
    p, weights = rng.random(40) ** 6, rng.dirichlet(np.ones(40)) * (rng.random(40) < 0.8)
    expected = adjusted(p, "graph", weights=weights, transitions=np.eye(40, k=1))
    assert_allclose(adjusted(p, "fallback", weights=weights), expected, rtol=1e-12)
    assert rejected(p, "fallback", weights=weights, alpha=alpha, adjusted=False) == oracle.fallback(p, weights, alpha)


def test_graphs_agree_with_graphicalmcp():
    cases = read_shared("reference/more/graphs.csv")
    assert len(cases) > 10
    for case in cases.itertuples():
        p, weights, edges, expected = (floats(text.split()) for text in case[2:])
        ours = adjusted(p, "graph", weights=weights, transitions=edges.reshape(p.size, -1))
        assert_allclose(ours, expected, rtol=1e-11, err_msg=case.case)


def test_the_complete_graph_is_holm():
    p = np.random.default_rng(0).random(60) ** 8
    ours = adjusted(p, "graph", weights=np.full(60, 1 / 60), transitions=(1 - np.eye(60)) / 59)
    assert_allclose(ours, adjusted(p, "holm"), rtol=1e-12)


@pytest.mark.parametrize(
    ("method", "plan"),
    [
        ("fixed_sequence", {}),
        ("fallback", {"weights": "w"}),
        ("graph", {"weights": "w", "transitions": (1 - np.eye(4)) / 3}),
    ],
)
def test_the_fwer_holds_where_the_nulls_inherit_all_the_level(method, plan):
    runs = 1000
    p = np.random.default_rng(1).random((runs, 4)) * [1e-9, 1e-9, 1, 1]
    study = xr.Dataset({"p": (("run", "test"), p), "w": ("test", [0.4, 0.4, 0.1, 0.1])})
    errors = study.mt.adjust("p", method, dim="test", alpha=0.1, scale="p", name="r", **plan)["r_reject"][:, 2:].any(
        "test"
    )
    assert_rate_holds(errors, 0.1)
    assert errors.mean() > 0.07


def test_every_form_of_a_plan_is_matched_by_label():
    table = pd.DataFrame(EDGES).T.reindex(index=TRIAL.index[::-1], columns=TRIAL.index).fillna(0)
    for edges in (EDGES, table, xr.DataArray(table.rename_axis(index="a", columns="b"))):
        result = TRIAL.iloc[[1, 2, 0]].mt.adjust("p", "graph", weights=SHARES, transitions=edges)
        assert_allclose(result.loc[TRIAL.index, "p_graph_adj"], [0.02, 0.0375, 0.04])
        assert result.attrs["mt"]["p_graph"]["options"] == {"weights": SHARES, "transitions": EDGES}
    shuffled = TRIAL.assign(place=[10, 30, 20], tier=pd.Categorical(list("zxy"), list("zyx"), ordered=True)).iloc[::-1]
    for order in (["death", "pain", "stroke"], "place", "tier", {"pain": 2, "death": 1, "stroke": 3}):
        result = shuffled.mt.adjust("p", "fixed_sequence", order=order, name="r")
        assert result["r_adj"].to_dict() == {"death": 0.01, "pain": 0.04, "stroke": 0.04}


def test_every_family_can_use_one_plan():
    both = pd.concat({"a": TRIAL, "b": TRIAL / 2}, names=["study"])
    grid, expected = both.to_xarray(), np.outer([1, 0.5], [0.02, 0.0375, 0.04])
    for method, plan in (("graph", {"transitions": EDGES}), ("fallback", {"order": list(TRIAL.index)})):
        assert_allclose(
            both.mt.adjust("p", method, by="study", weights=SHARES, name="r", **plan)["r_adj"], expected.flat
        )
        for data in (grid, grid.chunk(study=1, endpoint=2)):
            result = data.mt.adjust("p", method, dim="endpoint", weights=SHARES, name="r", **plan)
            assert_allclose(result["r_adj"].sel(endpoint=TRIAL.index), expected)


@pytest.mark.parametrize("missing", [{"p": [np.nan, 0.001, 0.001]}, {"kept": [False, True, True]}])
def test_an_untested_primary_endpoint_keeps_the_gate_shut(missing):
    trial = TRIAL.assign(kept=True).assign(**missing)
    for method, plan in (("fixed_sequence", {}), ("fallback", {"weights": [1, 0, 0]})):
        with pytest.warns(pdmt.PdmtWarning, match="row 'death' is not tested"):
            result = trial.mt.adjust("p", method, where="kept", name="r", **plan)
        assert not result["r_reject"].any()
        assert "not tested passed no part of the level" in result.mt.report().methods
    result = trial.mt.adjust("p", "graph", where="kept", weights=[1, 0, 0], transitions=EDGES)
    assert not result["p_graph_reject"].any()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = trial.mt.adjust("p", "fixed_sequence", where="kept", order=["stroke", "pain"], name="r")
        trial.iloc[::-1].mt.adjust("p", "fixed_sequence", where="kept")
    assert result["r_reject"].tolist() == [False, True, True]


def test_a_listed_endpoint_that_one_family_lacks_keeps_its_gate_shut():
    both = pd.concat({"a": TRIAL, "b": TRIAL.iloc[1:]}, names=["study"])
    with pytest.warns(pdmt.PdmtWarning, match="some family lacks"):
        result = both.mt.adjust("p", "fixed_sequence", by="study", order=list(TRIAL.index), name="r")
    assert result["r_reject"].tolist() == [True, True, True, False, False]


def test_a_table_sorted_by_p_is_suspect():
    p = pd.Series(np.arange(1, 11) / 250)
    with pytest.warns(pdmt.PdmtWarning, match="sorted by p"):
        p.mt.adjust("fixed_sequence")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        p.mt.adjust("fixed_sequence", order=range(10))


@pytest.mark.parametrize(
    ("method", "plan"),
    [("fixed_sequence", {}), ("graph", {"weights": [1, 0, 0], "transitions": np.eye(3, k=1)})],
)
def test_a_small_table_is_suspect_where_its_row_numbers_show_the_sorting(method, plan):
    trial = pd.DataFrame({"p": [0.2, 0.01, 0.03]})
    with pytest.warns(pdmt.PdmtWarning, match="sorted by p"):
        trial.sort_values("p").mt.adjust("p", method, **plan)
    for clean in (trial, trial.iloc[::-1], TRIAL):
        assert clean.mt.adjust("p", method, name="r", **plan)["r_adj"].iloc[0] == clean["p"].iloc[0]


@pytest.mark.parametrize(
    ("method", "plan"),
    [
        ("fallback", {"weights": [0.5, 0.3, 0.2], "order": list(SHARES)}),
        ("graph", {"weights": [0.5, 0.3, 0.2], "transitions": EDGES}),
        ("graph", {"weights": SHARES, "transitions": np.eye(3, k=1)}),
    ],
)
def test_a_plan_by_label_and_by_position_is_suspect_on_shuffled_rows(method, plan):
    text = TRIAL.mt.adjust("p", method, **plan).mt.report().methods
    assert "“death”: 0.5; “stroke”: 0.3" in text and "test 1" not in text and text.count("This requires") == 1
    with pytest.warns(pdmt.PdmtWarning, match="matched by position"):
        TRIAL.iloc[::-1].mt.adjust("p", method, **plan)


def test_a_place_that_has_lost_its_row_is_suspect():
    trial = TRIAL.assign(place=[1, 2, 3], tier=pd.Categorical(TRIAL.index, TRIAL.index, ordered=True))
    with pytest.warns(pdmt.PdmtWarning, match="lacks the place 1"):
        pd.concat({"a": trial, "b": trial[1:]}, names=["s"]).mt.adjust("p", "fixed_sequence", by="s", order="place")
    with pytest.warns(pdmt.PdmtWarning, match="categories 'death'"):
        trial[1:].mt.adjust("p", "fixed_sequence", order="tier")
    for other in (trial[:2], trial.assign(place=[4, 5, 6])):
        both = pd.concat({"a": trial, "b": other}, names=["s"])
        assert both.mt.adjust("p", "fixed_sequence", by="s", order="place", name="r")["r_reject"].all()


def test_a_plan_by_position_on_a_pool_and_on_partitions():
    pool = pd.DataFrame({"p": [0.01, 0.02], "q": [0.03, 0.04]})
    assert pool.mt.adjust(["p", "q"], "fixed_sequence", pool=True)["q_fixed_sequence_reject"].all()
    lazy = pytest.importorskip("dask.dataframe").from_pandas(TRIAL, 2, sort=False)
    result = lazy.mt.adjust("p", "graph", weights=[0.5, 0.3, 0.2], transitions=np.eye(3, k=1)).compute()
    assert_allclose(result["p_graph_adj"], [0.02, 0.0375, 0.04])


def test_labels_in_a_column_or_in_levels():
    with pytest.raises(ValueError, match=r"set_index\('endpoint'\)"):
        TRIAL.reset_index().mt.adjust("p", "graph", weights=SHARES, transitions=EDGES)
    levels = pd.concat({"high": TRIAL.assign(w=SHARES)})
    edges = {("high", "death"): {("high", "pain"): 1}}
    text = levels.mt.adjust("p", "graph", weights="w", transitions=edges).mt.report().methods
    assert "“high, death”: 0.5" in text and "“high, death” to “high, pain”: 1" in text


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"weights": [0.5, 0.5, 0.5]}, "sum to 1.5: 0.5 at row 'death'"),
        ({"weights": [0.5, 0.5, 0.5], "where": [True, True, False]}, "sum to 1.5"),
        ({"weights": [1, -0.5, 0.5]}, "-0.5 at row 'stroke'"),
        ({"weights": [-1, 1, 1], "where": [False, True, True]}, "-1.0 at row 'death'"),
        ({"weights": {"death": 1}}, "stroke"),
        ({"transitions": {"death": {"stroke": 0.7, "pain": 0.7}}}, "sums from 'death' are 1.4"),
        ({"transitions": {"death": {"stroke": 0.7, "pain": 0.7}}, "where": [True, True, False]}, "'death' are 1.4"),
        ({"transitions": {"pain": {"pain": 1}}}, "from 'pain' to itself"),
        ({"transitions": {"pain": {"death": -1}}}, "-1.0 from 'pain' to 'death'"),
        ({"transitions": {"death": {"strok": 1}}}, "names 'strok'"),
        ({"transitions": np.zeros((2, 2))}, "has 2 rows"),
        ({"by": ["a", "a", "b"]}, "from 'stroke' to 'pain', which are in different families"),
        ({"n_tests": 5}, "cannot take n_tests"),
    ],
)
def test_a_bad_graph_is_named(plan, message):
    with pytest.raises(ValueError, match=message):
        TRIAL.mt.adjust("p", "graph", **{"weights": SHARES, "transitions": EDGES, **plan})


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (["death", "pain"], "lacks 'stroke'"),
        (["death", "pain", "strok"], "names 'strok'"),
        (["death", "pain", "pain", "stroke"], "lists 'pain' twice"),
        ([1, 2, 2], "a place of its own.*'stroke'.*'pain'"),
        ([1, np.nan, 2], "must give each test a place.*'stroke'"),
        ([2, 0, 1], "could be the place of each test, or the tests from first to last"),
        ("p", "names the p-values themselves"),
    ],
)
def test_a_bad_order_is_named(order, message):
    with pytest.raises(ValueError, match=message):
        TRIAL.mt.adjust("p", "fixed_sequence", order=order)


def test_a_large_graph_is_refused(monkeypatch):
    monkeypatch.setattr(_graph, "MOST_HYPOTHESES", 2)
    with pytest.raises(ValueError, match="cubic.*up to 2 tests; one has 3"):
        TRIAL.mt.adjust("p", "graph", weights=SHARES, transitions=EDGES)


def test_the_paragraph_states_the_plan():
    text = TRIAL.mt.adjust("p", "graph", weights=SHARES, transitions=EDGES).mt.report().methods
    assert (
        "“death”: 0.5; “stroke”: 0.3" in text and "“stroke” to “pain”: 1" in text and text.count("This requires") == 1
    )
    assert "order of the data" in TRIAL.reset_index().mt.adjust("p", "fixed_sequence").mt.report().methods
    assert "“death”, “stroke”, “pain”" in TRIAL.mt.adjust("p", "fixed_sequence").mt.report().methods
    columns = TRIAL.assign(w=SHARES, place=[3, 1, 2])
    text = columns.mt.adjust("p", "fallback", weights="w", order="place").mt.report().methods
    assert "“death”: 0.5; “stroke”: 0.3" in text and "“stroke”, “pain”, “death”" in text
    text = TRIAL.mt.adjust("p", "fixed_sequence", order=["pain", "death", "stroke"]).mt.report().methods
    assert "“pain”, “death”, “stroke”" in text and "order of the data" not in text


@pytest.mark.parametrize("name", ["fallback", "fixed_sequence"])
def test_a_users_method_of_that_name_still_runs(name):
    with pytest.warns(pdmt.PdmtWarning, match=f"hides pdmt's own '{name}'"):

        @pdmt.register_method(name, error_rate="FWER", guarantee="finite-sample", adjusted=False)
        def with_equal_shares(p, alpha):
            return np.array(oracle.fallback(p, [1 / len(p)] * len(p), alpha))

    result = pd.Series([0.01, 0.03, 0.2]).mt.adjust(name)
    assert result[f"p_{name}_reject"].tolist() == [True, True, False] and f"p_{name}_adj" not in result
    assert "order of testing" not in result.mt.report().methods
