"""The verb ``critical_values``: its numbers give the decisions of ``adjust``, and are those of R and of the papers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdmt
from tests.oracles.discrete import step
from tests.procedures.test_discrete_reference import R_NAMES, with_pvalues
from tests.support.shared import read_shared

UP = "bh by nu br storey bky hochberg hsu ahsu hbr dby heyse hsu_plugin"
DOWN = "bonferroni sidak holm holm_sidak gbs bl fdp_markov fdp_exact fdp_pairwise"
DOWN += " hsd ahsd dbl hlr hgr hpb hsd_plugin tarone dbonferroni dholm"


@pytest.mark.parametrize(
    ("direction", "method"), [*(("up", m) for m in UP.split()), *(("down", m) for m in DOWN.split())]
)
def test_they_give_the_decisions_of_adjust(direction, method):
    rng = np.random.default_rng(0)
    n = rng.integers(3, 30, 60)
    table = pd.DataFrame({"k": rng.binomial(n, rng.choice([0.5, 0.85], 60)), "n": n}).mt.binom_test("k", "n")
    for alpha in (0.02, 0.1, 0.3):
        values = table.mt.critical_values("p", method, alpha=alpha)
        assert values.index.tolist() == list(range(1, 61)) and values.is_monotonic_increasing
        reject = table.mt.adjust("p", method, alpha=alpha, name="r")["r_reject"]
        assert step(table["p"], (values * (1 + 1e-12)).tolist(), direction) == reject.tolist() and reject.any()


@pytest.mark.parametrize("name", ["toy", "coarse_a", "coarse_b", "coarse_c", "amnesia"])
def test_discrete_values_agree_with_r(name):
    expected = read_shared(f"reference/discrete/{name}_critical.csv" + ".gz" * (name == "amnesia"))
    for r_name, method in R_NAMES.items():
        if name == "amnesia" and method == "hpb":
            continue
        options = {"alpha": 0.5, "max_fdp": 0.05} if r_name in ("DLR", "DGR", "DPB") else {}
        ours = with_pvalues(name).mt.critical_values("p", method, **options)
        assert_allclose(ours, expected.get(f"{r_name}_definition", expected[r_name]), rtol=1e-9, err_msg=method)


def test_the_limits_of_delattre_and_roquain_table_1():
    m, p = 20_000, pd.Series(np.linspace(0, 1, 20_000))
    for method, slope in (("fdp_markov", 0.5), ("fdp_pairwise", 0.7071), ("fdp_exact", 1)):
        values = p.mt.critical_values(method, alpha=0.5, max_fdp=0.3, adaptive=False)
        assert values[m // 2] / (0.3 * 0.5) == pytest.approx(slope, abs=1e-3)


def test_the_family_follows_where_n_tests_and_scale():
    p = pd.Series([0.01, np.nan, 0.2, 0.5])
    assert_allclose(p.mt.critical_values("holm", where=[True, True, True, False]), [0.025, 0.05])
    assert_allclose((-np.log10(p)).mt.critical_values("bh", n_tests=10, scale="neglog10"), [0.005, 0.01, 0.015])
    assert_allclose(p.to_xarray().mt.critical_values("step_up", critical_values=[0.1, 0.2, 0.3]), [0.1, 0.2, 0.3])
    assert p.iloc[[1]].mt.critical_values().empty


def test_they_are_what_the_plot_draws():
    table = pdmt.datasets.benjamini_hochberg_1995()
    lines = table.mt.adjust("p", "gbs").mt.plot.thresholds().lines
    (drawn,) = [line.get_ydata() for line in lines if line.get_label() == "Critical values"]
    assert_allclose(drawn, table.mt.critical_values("p", "gbs"))


def test_refusals():
    p = pd.Series([0.01, 0.2])
    with pytest.raises(ValueError, match="'hommel', with these options, has no critical value"):
        p.mt.critical_values("hommel")
    with pytest.raises(ValueError, match="takes no by=.*where="):
        p.mt.critical_values(by=[0, 1])
