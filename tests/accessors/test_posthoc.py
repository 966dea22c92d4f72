import dataclasses
import json
import pickle
from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from pdmt.bounds._bound import JOINT_ERROR_RATE, Fit
from pdmt.bounds._thresholds import ThresholdBound
from pdmt.procedures._engine import _catalogue
from pdmt.procedures._engine._claims import Claim

FIELDS = ["size", "max_false", "min_true", "max_fdp", "min_tdp"]
GENES = pd.DataFrame(
    {"p": [0.5, 0.001, np.nan, 0.002, 0.9], "effect": [0, 2, 2, 3, 0], "path": ["B", "A", "C", "A", None]},
    index=pd.Index(list("abcde"), name="gene"),
)
BOUND = GENES.mt.posthoc()
GRID = xr.DataArray([[0.001, 0.5, 0.002], [0.9, np.nan, 0.003]], {"row": ["u", "v"], "t": [10, 20, 30]}, name="p")
CHOSEN = GENES["effect"] > 1
OPTIONS = {"family": {"sets": "g", "max_false": 1}} | {
    name: {"groups": "g"} for name in ("dkw", "regional_holm", "hybrid")
}
METHODS = ["ari", "simes", "bonferroni", "kr", "closed", *OPTIONS]


@pytest.mark.parametrize(
    "selection",
    [
        CHOSEN,
        CHOSEN[::-1],
        CHOSEN.astype(int),
        CHOSEN.to_numpy(),
        CHOSEN.tolist(),
        CHOSEN.astype("boolean").where(CHOSEN),
        ["d", "b", "c", "b"],
        {"b", "d"},
        np.array(["b", "d"]),
        pd.Series(["b", "d"]),
        GENES.index[1:4],
        "effect > 1",
        "gene in ['b', 'd']",
        "@CHOSEN",
    ],
)
def test_ways_to_select(selection):
    assert dataclasses.astuple(BOUND.bound(selection)) == (2, 0, 2, 0.0, 1.0)
    assert BOUND.table({"it": selection})[FIELDS].to_numpy().tolist() == [[2, 0, 2, 0, 1]]


def test_all_and_nothing():
    assert dataclasses.astuple(BOUND.bound()) == (4, 2, 2, 0.5, 0.5)
    assert dataclasses.astuple(BOUND.bound([])) == dataclasses.astuple(BOUND.bound(["c"])) == (0, 0, 0, 0.0, 0.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        BOUND.bound().size = 1


def test_labels_are_never_positions():
    bound = pd.Series([0.001, 0.9, 0.8, 0.002], index=[3, 2, 2, 0]).mt.posthoc()
    assert bound.bound([0, 3]).min_true == 2 and bound.bound([2]).size == 2
    assert bound.table({"x": [2, 0], "y": [3, 2, 2]})["size"].tolist() == [3, 3]


@pytest.mark.parametrize("selection", [[0, 1], [1, 1], np.array([1, 0])])
def test_two_zeros_or_ones_are_labels(selection):
    assert pd.Series([0.1, 0.2]).mt.posthoc().bound(selection).size == len(set(selection))


@pytest.mark.parametrize(
    "selection",
    [
        GRID < 0.01,
        (GRID < 0.01).T,
        (GRID < 0.01).values,
        (GRID < 0.01).values.tolist(),
        "p < 0.01",
        "t == 30 or p < 0.002",
        [("u", 10), ("v", 30), ("u", 30)],
    ],
)
def test_ways_to_select_on_a_grid(selection):
    for data in (GRID, GRID.to_dataset()):
        assert dataclasses.astuple(data.mt.posthoc().bound(selection)) == (3, 0, 3, 0.0, 1.0)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: BOUND.bound(["b", "zz"]), "1 label that the data lack: 'zz'"),
        (lambda: BOUND.bound([True, False]), r"shape \(2,\), but column 'p' has shape \(5,\)"),
        (lambda: GENES.reset_index().mt.posthoc().bound([0, 1, 1, 0]), r"shape \(4,\)"),
        (lambda: BOUND.bound(CHOSEN[:3]), "lacks 'd', 'e'"),
        (lambda: BOUND.bound("b"), "put it in a list"),
        (lambda: BOUND.bound(3), "single label in a list"),
        (lambda: BOUND.bound("effect"), "must be True or False"),
        (lambda: BOUND.bound("effect + 1"), "True or False for each entry"),
        (lambda: BOUND.table({"one": ["a"], "two": ["zz"]}), "lack: 'zz'"),
        (lambda: BOUND.table("pth"), "Did you mean 'path'"),
        (lambda: BOUND.bound(GENES[:2]), "give their index"),
        (lambda: BOUND.table([["a"], ["b", "c"]]), "dict of selections"),
        (lambda: BOUND.table(None), "use bound"),
        (lambda: BOUND.curve([1, np.nan, 2, 3, 4]), "every tested entry.*row 'b'"),
        (lambda: BOUND.largest(10), "from 0 to 1"),
        (lambda: BOUND.clusters(0.5), "must be a DataArray"),
        (lambda: GRID.mt.posthoc().bound(np.ones((3, 2), bool)), r"shape \(3, 2\)"),
        (lambda: GRID.mt.posthoc().bound(["u"]), "tuples of 'row', 't'"),
        (lambda: GRID.mt.posthoc().table(GRID), "whole numbers or text"),
        (lambda: GENES.mt.posthoc(by="path"), "covers one family"),
        (lambda: GENES.mt.posthoc(alpha=1), "alpha must be"),
        (lambda: GENES.mt.posthoc("simes"), "as method='simes'"),
        (lambda: GENES.mt.posthoc(method="arri"), "Did you mean 'ari'"),
        (lambda: GENES.mt.posthoc(groups="path"), "does not take groups="),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()


def test_table_of_labels():
    table = BOUND.table("path")
    assert list(table) == [*FIELDS, "min_p", "peak"] and table.index.name == "path"
    assert table["size"].to_dict() == {"A": 2, "B": 1, "C": 0}
    assert table.loc["A", ["min_p", "peak"]].tolist() == [0.001, "b"] and table.loc["C", ["min_p", "peak"]].isna().all()
    assert BOUND.table("effect").index.tolist() == [0, 2, 3]
    assert BOUND.table(["path", "effect"])["size"].to_dict() == {("A", 2): 1, ("A", 3): 1, ("B", 0): 1, ("C", 2): 0}
    assert BOUND.table({}).empty
    assert BOUND.table(GENES.reset_index().groupby("path")["gene"].agg(list))["size"].equals(table["size"])
    assert GENES.reset_index().mt.posthoc().table("path")["peak"].tolist() == [1, 0, pd.NA]


def test_table_on_a_grid():
    labels = GRID.copy(data=[[0, 2, 2], [-1, 0, 2]])
    for sets in (labels, labels.T, labels.where(labels != 0), labels.values):
        table = GRID.mt.posthoc().table(sets)
        assert table[["size", "peak_row", "peak_t"]].T.to_dict("list") == {-1: [1, "v", 10], 2: [3, "u", 30]}
    assert GRID.drop_vars("t").mt.posthoc().table("t").index.tolist() == [0, 1, 2]


def test_curve_largest_and_assign_agree():
    curve = BOUND.curve()
    assert list(curve) == FIELDS and curve.index.tolist() == list("bdae")
    assert BOUND.curve(-GENES["effect"]).index.tolist() == list("dbae")
    assert [int(BOUND.largest(limit).sum()) for limit in (0, 0.33, 1 / 3, 1)] == [2, 2, 3, 4]
    assigned = BOUND.assign()
    pd.testing.assert_series_equal(assigned["p_ari_max_fdp"], curve["max_fdp"].reindex(GENES.index), check_names=False)
    assert assigned.mt.posthoc(alpha=0.1).assign().mt.summary()["alpha"].to_dict() == {"p_ari": 0.1}
    xr.testing.assert_equal(GRID.mt.posthoc().largest(0), GRID < 0.01)
    assert GRID.mt.posthoc().assign()["p_ari_max_fdp"].attrs["method"] == "ari"


def test_largest_looks_past_a_rise_of_the_curve():
    bound = pd.Series([0.012] * 10 + [0.9] * 10).mt.posthoc("simes")
    assert bound.curve()["max_fdp"].iloc[0] == 1 and bound.largest(0.4).sum() == 10 and not bound.largest(0.3).any()


@pytest.mark.parametrize("m", [50, 3000])
def test_ties_stay_in_the_order_of_the_data(m):
    p = pd.Series(np.random.default_rng(0).integers(5, size=m) / 5)
    assert p.mt.posthoc().curve().index.equals(p.sort_values(kind="stable").index)


def test_assign_spares_other_results():
    bound = GENES.mt.adjust("p", "bonferroni").mt.posthoc("p", "bonferroni")
    with pytest.raises(ValueError, match="another name="):
        bound.assign()
    assert {"p_bonferroni_reject", "mine_max_fdp"} <= set(bound.assign(name="mine"))


def test_the_record_travels():
    bound = GENES.mt.posthoc(alpha=0.1, dependence="any", where=GENES["effect"] > 0)
    record = json.loads(json.dumps(bound.record))
    assert (record["n_tests"], record["assumes"], record["estimates"]) == (2, "any dependence", {"h": 0})
    assert "0.9" in repr(bound) and "any dependence" in repr(bound)
    for frame in (bound.table("path"), bound.curve()):
        assert (
            frame.attrs["mt"]["p_ari"].items() >= {**record, "columns": FIELDS, "rows": "sets", "checksum": ANY}.items()
        )


def test_estimates_and_cautions_of_a_method_reach_the_user():
    @_catalogue.method("made_up", "made up", Claim(JOINT_ERROR_RATE, ["nothing"], "heuristic"), verb="posthoc")
    def made_up(family):
        return Fit(ThresholdBound(family.p[0], np.array([0.002]), strict=True), {"lambda": np.float64(0.5)}, ("Mind",))

    with pytest.warns(UserWarning, match="Mind"):
        bound = GENES.mt.posthoc("p", "made_up")
    assert bound.bound().min_true == 1 and bound.record["estimates"] == {"lambda": 0.5} and "not proved" in repr(bound)


def test_a_bound_and_its_data_do_not_change_each_other():
    for data in (pd.Series([0.001, 0.9]), xr.DataArray([0.001, 0.9])):
        bound = data.mt.posthoc()
        data[0] = 1.0
        bound.record["alpha"], curve = 1, bound.curve()
        curve.iloc[0, 1] = 7
        assert bound.bound("p < 0.01").min_true == 1 and bound.record["alpha"] == 0.05
        assert bound.curve()["max_false"].tolist() == [0, 1] and bound.assign()["p"][0] == 0.001


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [[], [np.nan], [0.03], [0.0, 1.0, 1.0]])
def test_tiny_families(method, p):
    table = pd.DataFrame({"p": np.array(p, "float32"), "g": 1})
    bound = pickle.loads(pickle.dumps(table.mt.posthoc("p", method, **OPTIONS.get(method, {}))))
    m = table["p"].count()
    assert bound.bound().size == len(bound.curve()) == bound.table("g")["size"].sum() == bound.largest(1).sum() == m
    assert bound.assign()[f"p_{method}_max_fdp"].count() == bound.record["n_tests"] == m


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("method", ["simes", "ari"])
def test_a_value_on_its_threshold_passes(method, dtype):
    assert pd.Series([0.035] * 7 + [1] * 3, dtype=dtype).mt.posthoc(method).bound().min_true >= 1


def test_plot_draws_the_curve():
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    assert BOUND.plot(ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), BOUND.curve()["max_fdp"])


def test_the_catalogue_lists_them():
    assert set(METHODS) <= set(pdmt.methods("posthoc").index)


@pytest.mark.parametrize("size", [50, 1023, 1024, 3000])
def test_ties_in_a_curve_stay_in_the_order_of_the_data_at_every_size(size):
    p = pd.Series(np.random.default_rng(0).choice([0.001, 0.3, np.nextafter(0.3, 1)], size))
    assert p.mt.posthoc().curve().index.equals(p.sort_values(kind="stable").index)
