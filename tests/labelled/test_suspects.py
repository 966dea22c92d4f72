"""Input that is not what it seems gets a warning, in every verb and container, and saying what is meant silences it."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pdmt

RNG = np.random.default_rng(0)
UNIFORM, OTHER = RNG.random((2, 1000))
NAMES = list("abcdefghij")
MATRIX = xr.DataArray(stats.spearmanr(RNG.normal(size=(30, 10))).pvalue, {"row": NAMES, "col": NAMES}, name="p")
BACKGROUND = np.where(RNG.random((20, 20, 20)) < 0.2, RNG.random((20, 20, 20)), 0)


def warns(text):
    return pytest.warns(pdmt.PdmtWarning, match=text)


def lazily(series, **arguments):
    return dd.from_pandas(series, npartitions=3).mt.adjust(**arguments).compute()


WAYS = {
    "adjust": lambda series, **arguments: series.mt.adjust(**arguments),
    "frame": lambda series, **arguments: series.to_frame().mt.adjust(series.name, **arguments),
    "compare": lambda series, **arguments: series.mt.compare(**arguments),
    "posthoc": lambda series, **arguments: series.mt.posthoc(**arguments),
    "pi0": lambda series, **arguments: series.mt.pi0(**arguments),
    "combine": lambda series, **arguments: series.mt.combine(**arguments),
    "xarray": lambda series, **arguments: series.to_xarray().mt.adjust(**arguments),
    "chunks": lambda series, **arguments: series.to_xarray().chunk(400).mt.adjust(**arguments).compute(),
    "dask": lazily,
    "streamed": lambda series, **arguments: lazily(series, adjusted=False, **arguments),
}
SUSPECTS = {
    "log by name": (pd.Series([0.25, 0.003, 0.5], name="LOG10P"), "suggests -log10 p"),
    "adjusted by name": (pd.Series([0.25, 0.003, 0.5], name="adj.P.Val"), "already corrected"),
    "zeros": (pd.Series(BACKGROUND.ravel()[:1000], name="p"), "exactly 0"),
    "filtered": (pd.Series(UNIFORM[UNIFORM < 0.05], name="p"), "n_tests="),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", SUSPECTS)
def test_each_verb_warns_once_unless_the_values_are_vouched_for(case, way):
    series, text = SUSPECTS[case]
    with warns(text) as caught:
        WAYS[way](series)
    assert len(caught) == 1
    WAYS[way](series, scale="p")


@pytest.mark.parametrize("way", WAYS)
def test_p_given_as_neglog10(way):
    with warns("looks like p itself"):
        WAYS[way](pd.Series(UNIFORM, name="x"), scale="neglog10")
    WAYS[way](pd.Series(UNIFORM, name="neglog10_p"), scale="neglog10")


def test_few_p_given_as_neglog10():
    with warns("looks like p itself"):
        pd.DataFrame({"pvalue": [0.01, 0.3], "n": 5}).mt.adjust(scale="neglog10")
    with warns("looks like p itself"):
        pd.Series([1e-5, 0.3]).mt.adjust(scale="neglog10")
    (-np.log10(pd.Series([0.2, 0.3], name="pvalue"))).mt.adjust(scale="neglog10")


@pytest.mark.parametrize("chunks", [None, 2])
def test_a_part_of_our_neglog10(chunks):
    z = xr.DataArray([0.01, 0.5, 1, 9], dims="i")
    part = (z if chunks is None else z.chunk(chunks)).mt.pvalues("z", scale="neglog10").compute()[:3]
    with warns("scale='neglog10'"):
        part.mt.adjust()
    (10**-part).mt.adjust(scale="p")


@pytest.mark.parametrize("name", ["p_age", "logit", "lpv_id", "q", "p_adjacent", "top", "p_by"])
def test_names_that_say_nothing(name):
    assert pd.Series([0.01, 0.5], name=name).mt.adjust().iloc[0, -1]


@pytest.mark.parametrize("convert", [lambda table: table, xr.Dataset.from_dataframe])
def test_our_own_adjusted_values(convert):
    with warns("result of pdmt"):
        convert(pd.DataFrame({"p": UNIFORM})).mt.adjust(name="mine").mt.adjust("mine_adj")


def test_the_background_of_a_map():
    image = xr.DataArray(np.where(np.arange(20) < 3, 0, RNG.random((20, 20, 20))), dims=list("xyz"))
    with warns("About 15% .* exactly 0"):
        image.mt.adjust()
    image.mt.adjust(where=image > 0)


def test_zeros_from_underflow_or_rounding_are_no_background():
    z = RNG.normal(size=(40, 40)) + np.linspace(0, 60, 40)
    for p in (2 * stats.norm.sf(z.clip(0)), (2 * stats.norm.sf(abs(RNG.normal(3.5, size=z.shape)))).round(3)):
        assert (p == 0).mean() > 0.3
        xr.DataArray(p, dims=["x", "y"]).mt.adjust()


def test_cluster_labels():
    z = xr.DataArray(np.zeros((8, 8)), dims=["x", "y"])
    z[2:5, 2:5] = 5
    with warns("labels"):
        z.mt.clusters(3).mt.adjust()


@pytest.mark.parametrize(
    "data",
    [
        MATRIX,
        MATRIX.isel(col=RNG.permutation(10)),
        MATRIX.drop_vars(["row", "col"]).where(~np.eye(10, dtype=bool)),
        MATRIX.expand_dims(band=3),
        MATRIX.to_series().sample(frac=1, random_state=0),
        MATRIX.to_dataframe().reset_index().query("row != col"),
    ],
)
def test_a_symmetric_matrix(data):
    with warns("regions.triangle"):
        data.mt.adjust()
    data.mt.adjust(scale="p")


@pytest.mark.parametrize("diagonal", [True, False])
def test_a_large_symmetric_matrix_in_long_form(diagonal):
    half = RNG.random((300, 300))
    with warns("regions.triangle"):
        pd.Series(((half + half.T) % 1)[~np.eye(300, dtype=bool) | diagonal]).mt.adjust()


def test_the_ways_out_of_a_symmetric_matrix():
    assert MATRIX.mt.adjust(where=pdmt.regions.triangle(MATRIX)).mt.summary()["n_tests"].item() == 45
    assert MATRIX.mt.adjust(dim="col").mt.summary()["n_families"].item() == 10


SCREENED = pd.DataFrame({"p": UNIFORM, "other": OTHER}).mt.adjust("p", "none", name="first")
CONTAINERS = {
    "frame": lambda: SCREENED,
    "dataset": lambda: SCREENED[["p", "other"]].to_xarray().mt.adjust("p", "none", name="first"),
    "chunks": lambda: SCREENED[["p", "other"]].to_xarray().chunk(400).mt.adjust("p", "none", name="first"),
    "dask": lambda: dd.from_pandas(SCREENED[["p", "other"]], npartitions=2).mt.adjust("p", "none", name="first"),
}


def guarantee(data, p="p", **arguments):
    return data.mt.adjust(p, name="r", **arguments).mt.summary().loc["r", "guarantee"]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("argument", [{"where": "first_reject"}, {"by": ["first_reject"]}, {"weights": "first_adj"}])
def test_our_own_results_void_the_guarantee(container, argument):
    data = CONTAINERS[container]()
    with warns("no error rate is guaranteed"):
        assert guarantee(data, scale="p", **argument) == "none"
    assert guarantee(data, "other", **argument) == "finite-sample"


@pytest.mark.parametrize("container", CONTAINERS)
def test_what_is_derived_from_our_results(container):
    data = CONTAINERS[container]()
    for argument in ({"where": data["first_reject"]}, {"where": data["first_adj"] < 0.2}, {"weights": 1 / data["p"]}):
        with warns("no error rate is guaranteed"):
            assert guarantee(data, **argument) == "none"
    assert guarantee(data, where=data["first_adj"].notnull()) == "finite-sample"
    assert guarantee(data, where="first_reject", n_tests=1000) == "finite-sample"


@pytest.mark.parametrize("container", ["chunks", "dask"])
def test_selection_is_found_in_a_streamed_family(container):
    data = CONTAINERS[container]()
    with warns("no error rate is guaranteed"):
        assert guarantee(data, where=data["first_adj"] < 0.2, adjusted=False) == "none"
    assert guarantee(data, "other", where=data["first_adj"] < 0.2, adjusted=False) == "finite-sample"


def test_selection_is_found_in_what_another_process_computed(monkeypatch):
    data = CONTAINERS["chunks"]()
    lazy = data.mt.adjust("p", where=data["first_adj"] < 0.2, name="r")
    monkeypatch.setattr("pdmt.labelled._dask._pending._WAITING", {})
    with warns("no error rate is guaranteed"):
        assert lazy.compute().mt.summary().loc["r", "guarantee"] == "none"


def test_a_lazy_record_assumes_what_only_the_values_can_show():
    """That is the record which a file gets."""
    data = CONTAINERS["chunks"]()
    lazy = data.mt.adjust("p", where=data["first_adj"].notnull(), name="r")
    assert "where= was not chosen" in lazy["r_adj"].attrs["mt"]
    assert "where=" not in lazy.mt.summary().loc["r", "assumes"]


def test_lazy_features_that_were_screened_on_the_same_samples():
    samples = np.random.default_rng(0).normal(size=(2, 20, 300))
    first, second = (xr.DataArray(each, dims=["s", "f"]).chunk(f=50) for each in samples)
    hits = first.mt.test("s").adjust("none")["p_none_adj"].compute() < 0.05
    test = first.mt.test("s", where=hits)
    for use in (lambda: test.results.compute(), lambda: test.adjust().compute(), test.intervals):
        with warns("plain array"):
            use()
    assert second.mt.test("s", where=hits).results["p"].count() == hits.sum()


def test_selection_reaches_every_verb():
    with warns("where= was computed"):
        assert set(SCREENED.mt.compare("p", where="first_reject")["guarantee"]) == {"none"}
    with warns("where= was computed"):
        assert SCREENED.mt.posthoc("p", where="first_reject").curve().mt.summary()["guarantee"].item() == "none"
    with warns("was computed"):
        assert guarantee(SCREENED.mt.combine("p", by="first_reject").to_frame()) == "none"


def test_a_replication_keeps_its_guarantee():
    replication = pd.DataFrame({"p": OTHER})
    assert guarantee(replication, where=SCREENED["first_reject"]) == "finite-sample"
    replaced = SCREENED.assign(p=OTHER).mt.adjust("p", where="first_reject")
    assert replaced.attrs["mt"]["p_bh"]["guarantee"] == "finite-sample"


@pytest.mark.parametrize("verb", ["test", "permutation_test"])
def test_features_that_were_screened_on_the_same_samples(verb):
    first, second = (pd.DataFrame(each) for each in np.random.default_rng(0).normal(size=(2, 20, 300)))
    hits = first.mt.test().adjust("none")["p_none_reject"]
    with warns("plain array"):
        getattr(first.mt, verb)(where=hits)
    getattr(first.mt, verb)(where=hits.to_numpy())
    getattr(second.mt, verb)(where=hits)


@pytest.mark.parametrize("argument", [{"where": UNIFORM < 0.3}, {"weights": -np.log(UNIFORM)}])
def test_an_array_that_follows_the_pvalues_is_suspect(argument):
    with warns("follows the order"):
        assert guarantee(pd.DataFrame({"p": UNIFORM}), **argument) == "finite-sample"
    guarantee(pd.DataFrame({"p": UNIFORM}), scale="p", **argument)


def test_a_result_that_was_filtered():
    for hits in (SCREENED.nsmallest(4, "p"), SCREENED.query("p < 0.3")["p"]):
        with warns("n_tests="):
            hits.mt.adjust()
        hits.mt.adjust(n_tests=1000)
    SCREENED.query("other < 0.05").mt.adjust("p")
