import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

PLOTS = {
    "histogram": (),
    "qq": (),
    "thresholds": (),
    "volcano": ("effect",),
    "manhattan": ("chrom", "pos"),
}


def study(p):
    n = len(p)
    return pd.DataFrame({"p": np.array(p), "effect": np.arange(n) - 1.0, "chrom": np.arange(n) % 3, "pos": range(n)})


def line(ax, words):
    (found,) = (each for each in ax.lines if words in each.get_label())
    return found


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("plot", PLOTS)
@pytest.mark.parametrize("p", [[], [np.nan], [0.0], [0, 1e-320, 0.01, 0.01, np.nan, 1]])
def test_awkward_p_values_draw_on_the_given_axes(plot, p):
    _, ax = plt.subplots(figsize=(2, 2))
    assert getattr(study(p).mt.adjust().mt.plot, plot)(*PLOTS[plot], ax=ax) is ax
    ax.figure.canvas.draw()
    assert ax.get_xlabel() and ax.get_ylabel()
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(
    "convert", [lambda t: t, lambda t: t["p"], lambda t: t.to_xarray(), lambda t: t["p"].to_xarray()]
)
def test_histogram_counts_plain_p_values_in_every_container(convert):
    ax = convert(study([0.1, 0.2, 0.7, np.nan, 1])).mt.plot.histogram(bins=2)
    assert [bar.get_height() for bar in ax.patches] == [2, 2]


def test_qq_ranks_among_n_tests_on_the_neglog10_scale():
    ax = pd.Series([5.0, 400.0]).mt.adjust(scale="neglog10", n_tests=99).mt.plot.qq()
    np.testing.assert_allclose(line(ax, "discoveries").get_xydata(), [[2, 400], [2 - np.log10(2), 5]])


RANKS = np.arange(1, 16)


@pytest.mark.parametrize("adjusted", [True, False])
@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("bh", {}, 0.05 * RANKS / 15),
        ("bh", {"n_tests": 40}, 0.05 * RANKS / 40),
        ("bonferroni", {"k": 2}, np.full(15, 0.1 / 15)),
        ("holm", {}, 0.05 / (16 - RANKS)),
        ("holm_sidak", {}, 1 - 0.95 ** (1 / (16 - RANKS))),
        ("gbs", {}, 0.05 * RANKS / (16 - 0.95 * RANKS)),
        ("fdp_markov", {}, 0.05 * (RANKS // 10 + 1) / (16 - RANKS + RANKS // 10)),
        ("storey", {"lambda_": 0.02}, np.minimum(0.05 * RANKS * 0.98 / 12, 0.02)),
    ],
)
def test_critical_values_are_the_methods(method, options, expected, adjusted):
    result = pdmt.datasets.benjamini_hochberg_1995().mt.adjust("p", method, adjusted=adjusted, **options)
    np.testing.assert_allclose(line(result.mt.plot.thresholds(), "Critical").get_ydata(), expected, rtol=1e-9)


def test_weighted_p_values_meet_the_critical_values():
    table = pd.DataFrame({"p": [0.03, 0.02, 0.001], "w": [2.5, 0.5, 0]})
    ax = table.mt.adjust(weights="w").mt.plot.thresholds()
    assert ax.get_ylabel() == "p-value / weight"
    np.testing.assert_allclose(line(ax, "discovery").get_ydata(), [0.012])


def test_without_a_rule_the_realised_cut_off_is_drawn():
    table = pdmt.datasets.benjamini_hochberg_1995().assign(w=np.linspace(2, 1, 15))
    edited = table.mt.adjust(weights="w").assign(w=1.0)
    for result in (table.mt.adjust(method="hommel"), table.mt.adjust(weights=table["w"].to_numpy()), edited):
        ax = result.mt.plot.thresholds()
        assert "Critical values" not in labels(ax)
        assert line(ax, "Largest").get_ydata()[0] == pytest.approx(result["p"][result.iloc[:, -1]].max())


def test_filtered_rows_are_warned_of_and_get_no_critical_values():
    result = pdmt.datasets.benjamini_hochberg_1995().mt.adjust().head(3)
    for plot in ("histogram", "qq", "thresholds"):
        with pytest.warns(UserWarning, match="Rows were removed"):
            ax = getattr(result.mt.plot, plot)()
        assert "3 of 4 discoveries (Benjamini–Hochberg, FDR ≤ 0.05)" in labels(ax)
    assert "Critical values" not in labels(ax)


def test_thresholds_of_families():
    result = pd.DataFrame({"g": list("aabbb"), "p": [0.01, 0.5, 0.01, 0.02, 0.9]}).mt.adjust(by="g")
    assert {"a: 1 of 2 rejected", "b: 2 of 3 rejected"} < set(labels(result.mt.plot.thresholds()))
    np.testing.assert_allclose(line(result.mt.plot.thresholds(family="a"), "Critical").get_ydata(), [0.025, 0.05])
    with pytest.raises(ValueError, match="Unknown family 'c'"):
        result.mt.plot.thresholds(family="c")
    with pytest.raises(ValueError, match="such as family=0"):
        pd.DataFrame({"g": range(7), "p": 0.1}).mt.adjust(by="g").mt.plot.thresholds()


def test_a_pool_is_ranked_as_one_family():
    result = pd.DataFrame({"a": [0.01, 0.9], "b": [0.5, 0.001]}).mt.adjust(["a", "b"], pool=True)
    np.testing.assert_allclose(line(result.mt.plot.thresholds(), "Critical").get_ydata(), 0.05 * RANKS[:4] / 4)
    assert line(result.mt.plot.volcano([1, 2], p="b"), "discoveries").get_xydata().tolist() == [[2, 3]]


def test_choice_of_result():
    result = study([0.001, 0.03, 0.04]).assign(q=0.5).mt.adjust("p", "bh").mt.adjust("p", "tsbh", name="t")
    assert "3 discoveries (Two-stage Benjamini–Hochberg, FDR ≤ 0.05, heuristic)" in labels(result.mt.plot.qq())
    assert "3 discoveries (Benjamini–Hochberg, FDR ≤ 0.05)" in labels(result.mt.plot.qq(name="p_bh"))
    with pytest.raises(ValueError, match="choose name= from"):
        result.mt.adjust("q").mt.plot.qq()
    assert "0 discoveries (Benjamini–Hochberg, FDR ≤ 0.05)" in labels(result.mt.adjust("q").mt.plot.qq("q"))


def test_volcano_aligns_the_effect_and_counts_what_it_leaves_out():
    result = pd.Series({"a": 0.001, "b": 0.9, "c": 0.5}).mt.adjust()
    with pytest.warns(UserWarning, match="1 test with no finite effect"):
        ax = result.mt.plot.volcano(pd.Series({"c": np.nan, "b": 1, "a": -2}, name="$\\bad$"))
    ax.figure.canvas.draw()
    assert line(ax, "discovery").get_xydata().tolist() == [[-2, 3]]


def test_manhattan_orders_chromosomes_and_positions():
    table = pd.DataFrame({"c": ["chrX", "chr10", "chrMT", "chr2", "chr2"], "at": [1, 1, 1, 9, 3], "p": 0.001})
    ax = table.mt.adjust().mt.plot.manhattan("c", "at")
    assert line(ax, "discoveries").get_xdata().argsort().tolist() == [4, 3, 1, 0, 2]
    assert ax.get_xticklabels()[0].get_text() == "2"


def test_many_points_are_thinned_but_no_outlier_is_lost():
    generator = np.random.default_rng(0)
    table = study(generator.uniform(size=300_000)).assign(effect=generator.normal(size=300_000))
    table.loc[[5, 6], ["p", "effect"]] = [[1e-30, 0.5], [0.1, 40]]
    points = np.concatenate([each.get_xydata() for each in table.mt.adjust().mt.plot.volcano("effect").lines]).tolist()
    assert len(points) < len(table) / 10 and [0.5, 30] in points and [40, 1] in points


@pytest.fixture
def volume():
    p = xr.DataArray(np.full((4, 3, 5), 0.5), {"x": [6, 4, 2, 0], "y": [0, 2, 4], "z": np.arange(5) * 2.0})
    p.loc[6, 2, 4] = 1e-9
    return p.mt.adjust()


@pytest.mark.parametrize("order", ["xyz", "zxy"])
def test_map_outlines_the_discovery_where_it_is(volume, order):
    ax = volume.transpose(*order).mt.plot.map(slices=[4.2])
    assert np.argwhere(ax.images[0].get_array() == 9).tolist() == [[1, 3]]
    corners = {tuple(point) for point in ax.lines[0].get_xydata().tolist() if not np.isnan(point[0])}
    assert corners == {(2.5, 0.5), (3.5, 0.5), (2.5, 1.5), (3.5, 1.5)}
    assert [text.get_text() for text in ax.texts] == ["z = 4"]


def test_map_finds_the_slices_with_discoveries_and_takes_other_values(volume):
    ax = volume.mt.plot.map(volume["x"] - 3, dim="x", slices=1)
    assert [text.get_text() for text in ax.texts] == ["x = 6"]
    assert ax.images[0].get_array().max() == 3
    assert [text.get_text() for text in volume.drop_vars("z").mt.plot.map(slices=1).texts] == ["z = 2"]
    flat = volume.sel(z=4).mt.plot.map()
    assert flat.images[0].colorbar.ax.get_ylabel() == "−log$_{10}$ p"
    assert (flat.get_xlabel(), flat.get_ylabel(), flat.images[0].get_array().shape) == ("x", "y", (3, 4))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: v.mt.plot.map(dim="t"), "Unknown dim 't'"),
        (lambda v: v.mt.plot.map(slices=[40]), "runs from 0 to 8"),
        (lambda v: v.mt.plot.map(slices=1.5), "slices must be"),
        (lambda v: v.isel(z=0).mt.plot.map(slices=2), "are for 3 dimensions"),
        (lambda v: v.expand_dims(t=2).mt.plot.map(), "draws 2 or 3 dimensions"),
        (lambda v: study([0.1]).mt.plot.map(), "needs an xarray object"),
        (lambda v: v["p"].mt.plot.thresholds(), r"Call \.mt\.adjust"),
        (lambda v: v.drop_vars("p").mt.plot.qq(), "needs its p-values"),
        (lambda v: v.mt.plot.qq(ax="left"), "ax must be"),
        (lambda v: v.mt.plot.qq(name="bh"), "Unknown result"),
        (lambda v: v.mt.plot.histogram(bins=10**6), "at most 1,000"),
    ],
)
def test_bad_calls_leave_no_figure(volume, call, message):
    with pytest.raises(ValueError, match=message):
        call(volume)
    assert not plt.get_fignums()


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        study([0.1]).mt.plot.qq()
