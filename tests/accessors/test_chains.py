"""What a chain of verbs may claim, and the words and counts in which it says so."""

import numpy as np
import pandas as pd
import pytest

import pdmt

STATISTICS = pd.Series([4.0, -0.3, 2.5, 1.0, 0.1, -1.2])
PAIRS = [0, 0, 1, 1, 2, 2]
CAVEAT = "For two-sided tests"


def guarantee(result):
    return result.mt.summary()["guarantee"].iloc[-1]


@pytest.mark.parametrize(
    ("null", "for_t"),
    [
        (pdmt.nulls.Equicorrelated(0.5, rng=0), "asymptotic"),
        (pdmt.nulls.Gaussian(np.eye(6) + 1, rng=0), "asymptotic"),
        (pdmt.nulls.Gaussian(np.eye(6) + 1, df=np.inf), "asymptotic"),
        (pdmt.nulls.Gaussian(np.eye(6) + 1, df=5), "finite-sample"),
        (pdmt.nulls.Equicorrelated(0, rng=0), "finite-sample"),
        (pdmt.nulls.Independent(rng=0), "finite-sample"),
    ],
)
def test_a_model_of_z_holds_for_t_only_in_the_limit(null, for_t):
    p = STATISTICS.mt.pvalues("t", df=5)
    assert guarantee(p.mt.adjust("maxt", null=null)) == for_t
    assert guarantee(p.mt.posthoc("linear", null=null).table(PAIRS)) == for_t
    for exact in (STATISTICS.mt.pvalues("z"), pd.Series(p.to_numpy())):
        assert guarantee(exact.mt.adjust("maxt", null=null)) == "finite-sample"


def test_intervals_with_a_model_of_z():
    fits, null = pd.DataFrame({"b": STATISTICS, "se": 1.0}), pdmt.nulls.Equicorrelated(0.5)
    assert "as good as Gaussian" not in fits.mt.intervals("b", "se", "maxt", null=null).mt.report().methods
    assert guarantee(fits.mt.intervals("b", "se", "maxt", null=null, df=5)) == "asymptotic"


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [("fisher", {}, "finite-sample"), ("fisher", {"at_least": 2}, "heuristic"), ("bonferroni", {}, "heuristic")],
)
def test_conservative_combinations_are_not_uniform(method, options, expected):
    combined = STATISTICS.mt.pvalues("z").mt.combine(method, by=PAIRS, **options)
    assert guarantee(combined.mt.adjust("lfdr")) == expected
    assert guarantee(combined.mt.adjust("holm")) == "finite-sample"


def test_the_caveat_on_prds_survives_combining_and_filtering():
    two, one = STATISTICS.mt.pvalues("z"), STATISTICS.mt.pvalues("z", alternative="greater")
    for p in (two, two.mt.combine("fisher", by=PAIRS), two.iloc[:5]):
        assert CAVEAT in p.mt.adjust("bh").mt.report().methods
    for p in (one, one.mt.combine("fisher", by=PAIRS)):
        assert CAVEAT not in p.mt.adjust("bh").mt.report().methods


def test_prds_is_a_condition_on_the_pvalues():
    counts = pdmt.datasets.liu_1992()
    for method in ("bh", "hochberg", "tarone_bh"):
        text = counts.mt.fisher_exact(*counts.columns).mt.adjust("p", method).mt.report().methods
        assert "p-values are independent or positively" in text.replace("p-values that", "p-values")
        assert CAVEAT in text


def test_the_plots_of_e_bh():
    result = pd.Series([400.0, np.inf, 35.0, 0.0], name="e").mt.adjust("bh", scale="e")
    ax = result.mt.plot.thresholds()
    (line,) = [each for each in ax.lines if each.get_label() == "Critical values"]
    np.testing.assert_allclose(line.get_ydata(), 0.05 * np.arange(1, 5) / 4)
    assert ax.get_ylabel() == result.mt.plot.histogram().get_xlabel() == "min(1, 1/e)"
    assert "(e-BH, FDR" in ax.get_legend_handles_labels()[1][0] and "E-BH" not in str(result.mt.report())


def test_a_plot_of_knockoffs_says_that_there_are_no_pvalues():
    with pytest.raises(ValueError, match="has no p-values to plot"):
        STATISTICS.rename("w").mt.knockoff_filter(alpha=0.5).mt.plot.histogram()


def test_counts_of_voxels_say_what_they_are():
    images = pdmt.simulate.voxels((6, 6, 4), n_subjects=12, fwhm=2, rng=0) + 0.5
    test = images.mt.permutation_test("subject", n_resamples=39, rng=0)
    result = test.adjust("cluster_mass", threshold=3).mt.adjust("p", "holm")
    compared = result.mt.compare("p", ["cluster_mass", "holm"], null=test.null, threshold=3)
    for table in (result.mt.summary(), compared):
        assert table["rejected_unit"].tolist() == ["features in significant clusters", "discoveries"]
    assert "rejected_unit" not in test.adjust("holm").mt.summary()
