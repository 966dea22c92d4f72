"""What the scatter plots write: thresholds, names, the inflation factor, and legends that stay true."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdmt


def names(ax):
    return [text.get_text() for text in ax.texts if text.get_text()]


def legend(ax):
    return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]


def lines(ax):
    return [10.0 ** -line.get_ydata()[0] for line in ax.lines if line.get_linestyle() != "None"]


@pytest.fixture
def variants():
    table = pd.DataFrame({"chr": np.repeat([1, 2], 500), "bp": np.tile(np.arange(500), 2), "p": 0.5})
    table.loc[[100, 101, 102, 499, 500, 800], "p"] = [1e-9, 1e-12, 1e-8, 1e-10, 1e-11, 1e-4]
    return table.assign(id=[f"rs{row}" for row in table.index], beta=np.linspace(-1, 1, 1000))


@pytest.mark.parametrize(
    "order", ["I II III IV V X MtDNA", "I II IV V IX X XI XVI Mito", "1 2 10 22 X Y MT", "2L 2R 3L 4 X", "X Y"]
)
def test_genome_order(order):
    table = pd.DataFrame({"chr": [f"chr{name}" for name in sorted(order.split())], "bp": 1, "p": 0.3})
    assert [tick.get_text() for tick in table.mt.plot.manhattan("chr", "bp").get_xticklabels()] == order.split()


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("bonferroni", {}, [0.05 / 1000]),
        ("bonferroni", {"n_tests": 10**6}, [5e-8]),
        ("bh", {}, [0.05 * 6 / 1000]),
        ("hommel", {}, [1e-8]),
        ("bh", {"by": "chr"}, []),
        ("bonferroni", {"weights": np.where(np.arange(1000) == 101, 1e-12, 1)}, []),
    ],
)
def test_the_line_is_the_cut_off_or_absent(variants, method, options, expected):
    ax = variants.mt.adjust("p", method, **options).mt.plot.manhattan("chr", "bp")
    assert lines(ax) == pytest.approx(expected, rel=1e-6)


def test_given_thresholds_are_p_values_on_any_scale_and_stay_in_view(variants):
    logs = variants.assign(LOG10P=-np.log10(variants.pop("p")))
    ax = logs.mt.plot.manhattan("chr", "bp", p="LOG10P", scale="neglog10", threshold=[1e-5, 1e-20])
    assert lines(ax) == pytest.approx([1e-20, 1e-5], rel=1e-6, abs=0) and ax.get_ylim()[1] > 20
    with pytest.raises(ValueError, match="such as 5e-8"):
        logs.mt.plot.manhattan("chr", "bp", p="LOG10P", scale="neglog10", threshold=7.3)


def test_each_peak_has_the_name_of_its_top(variants):
    ax = variants.mt.plot.manhattan("chr", "bp", threshold=5e-8, label="id")
    assert names(ax) == ["rs101", "rs500", "rs499"] and legend(ax)[0].startswith("5 tests with p ≤ 5")
    assert names(variants.mt.adjust().mt.plot.manhattan("chr", "bp", label=True)) == ["101", "500", "499", "800"]
    assert names(variants.mt.plot.manhattan("chr", "bp", label={7: "$x_$"})) == [r"\$x_\$"]
    with pytest.raises(ValueError, match="which the table lacks"):
        variants.mt.plot.manhattan("chr", "bp", label={"rs7": "A"})


def test_names_on_a_volcano_are_at_their_points_and_apart(variants):
    ax = variants.mt.adjust().mt.plot.volcano("beta", label=variants["id"][::-1])
    texts = [text for text in ax.texts if text.get_text()]
    assert names(ax) == ["rs101", "rs500", "rs499", "rs100", "rs102", "rs800"]
    assert texts[0].xy == pytest.approx((variants["beta"][101], 12))
    ax.figure.canvas.draw()
    boxes = [each.get_window_extent() for each in (*texts, ax.get_legend())]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert ax.get_legend().get_frame().get_edgecolor()[3] > 0


@pytest.mark.parametrize("size", [1000, 1001])
def test_the_inflation_factor(size):
    chi2 = 1.3 * np.random.default_rng(0).chisquare(1, size)
    p, expected = pd.Series(stats.chi2.sf(chi2, 1)), [f"Inflation factor λ = {np.median(chi2) / 0.4549364:.3f}"]
    assert names(p.mt.plot.qq()) == names((-np.log10(p)).mt.plot.qq(scale="neglog10")) == expected
    assert names(p.nsmallest(600).mt.adjust(n_tests=size).mt.plot.qq()) == expected
    assert not names(p.nsmallest(400).mt.adjust(n_tests=size).mt.plot.qq())


@pytest.mark.parametrize(
    "edit",
    [
        lambda result: result.assign(p=result["p"] / 2),
        lambda result: result.assign(p_bh_reject=result["p"] < 0.6),
        lambda result: result.assign(p_bh_reject=result["p_bh_reject"].to_numpy()[::-1]),
        lambda result: result.assign(p_bh_reject=result["p"] < 1e-11).head(900),
    ],
)
def test_an_edited_result_makes_no_promise(variants, edit):
    ax = edit(variants.mt.adjust()).mt.plot.manhattan("chr", "bp")
    (entry,) = legend(ax)
    assert "edited" in entry and "FDR" not in entry


def test_a_result_is_read_on_its_own_scale():
    with pytest.raises(ValueError, match="was made from p-values"):
        pdmt.datasets.benjamini_hochberg_1995().mt.adjust().mt.plot.qq(scale="neglog10")


def test_plots_of_plain_values_warn_as_the_verbs_do():
    table = pd.DataFrame({"LOG10P": [0.25, 0.003, 0.5, 0.005, 0.6]})
    with pytest.warns(pdmt.PdmtWarning, match="scale='neglog10'"):
        table.mt.plot.histogram("LOG10P")
    counts = [
        [bar.get_height() for bar in table.mt.plot.histogram("LOG10P", bins=2, scale=scale).patches]
        for scale in ("p", "neglog10")
    ]
    assert counts == [[3, 2], [2, 3]]


def test_e_values_keep_their_critical_values():
    assert "Critical values" in legend(pd.Series([500, 0.5, 300.0]).mt.adjust(scale="e").mt.plot.thresholds())
