"""Rounding, the warnings about the shape of the data, and the error rates of the designs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdmt
from tests.support.rates import assert_rate_holds

UNEQUAL = np.arange(30) < 5


@pytest.mark.parametrize(("dtype", "offset"), [("f8", 0), ("f4", 0), ("f4", 100), ("Float32", 0), ("f8", 1e8)])
@pytest.mark.parametrize("statistic", [None, lambda a, b, axis: b.sum(axis)])
def test_ties_do_not_depend_on_the_precision(dtype, offset, statistic):
    y = pd.Series(np.array([1, 1, 5, 3, 7, 9, 8, 4, 4, 8]) / 10 + offset).astype(dtype)
    table = pd.DataFrame({"y": y, "other": np.sqrt(np.arange(10))})
    if statistic is not None and offset:
        table["y"] = (y - offset).round(1)
    test = table.mt.permutation_test(np.arange(10) > 4, alternative="greater", statistic=statistic)
    assert test.permutation_pvalues()["y"] == 14 / 252
    assert test.adjust("maxt", where=np.array([True, False]))["p_maxt_adj"]["y"] == 14 / 252


@pytest.mark.parametrize("verb", ["test", "permutation_test"])
def test_rounding_is_no_discovery(verb):
    x, single = np.arange(12) % 2, np.float32(0.3)
    table = pd.DataFrame({"sum": np.where(x, 0.1 + 0.2, 0.3), "single": np.where(x, np.nextafter(single, 1), single)})
    table = table.astype({"single": "f4"}).assign(small=1 + 1e-12 * np.sqrt(np.arange(12)))
    with pytest.warns(pdmt.PdmtWarning, match=r"2 constant \('sum', 'single'\)"):
        assert getattr(table.mt, verb)(x).results["p"].notna().tolist() == [False, False, True]
    # Pairs that agree up to rounding, though they differ from each other.
    pairs = table[["small"]].assign(y=1e6 + np.arange(12) // 2 * 1e-3 + x * 2**-33)
    with pytest.warns(pdmt.PdmtWarning, match=r"explained by the covariates or blocks \('y'\)"):
        getattr(pairs.mt, verb)(x, blocks=np.arange(12) // 2)


@pytest.mark.parametrize(("scale", "shift"), [(1e-300, 0), (1e300, 0), (1, 1e9)])
def test_units_and_offsets_change_nothing(scale, shift):
    rng = np.random.default_rng(0)
    y, age = pd.DataFrame(rng.integers(20, size=(30, 3))).mask(rng.random((30, 3)) < 0.1), rng.integers(90, size=30)
    plain = y.mt.test(UNEQUAL, covariates=age).results
    moved = (y * scale + shift).mt.test(UNEQUAL, covariates=age * scale + shift).results
    assert_allclose(moved[["estimate", "se", "p"]], plain[["estimate", "se", "p"]] * [scale, scale, 1], rtol=1e-9)


def test_skewed_data_are_flagged_where_the_test_minds():
    skewed = pd.DataFrame(np.random.default_rng(0).lognormal(size=(30, 500)) - np.exp(0.5))
    for call in (
        lambda: skewed.mt.permutation_test(),
        lambda: skewed.mt.test(),
        lambda: skewed.mt.test(UNEQUAL),
        lambda: skewed.mt.permutation_test(UNEQUAL).adjust("holm"),
    ):
        with pytest.warns(pdmt.PdmtWarning, match="skewed on the whole"):
            call()
    skewed.mt.test(np.arange(30) % 2)
    skewed.mt.test(UNEQUAL, ranks=True)
    skewed.mt.permutation_test(UNEQUAL, n_resamples=99).adjust("maxt")


def test_parametric_tails_that_the_draws_contradict_are_flagged():
    heavy = pd.DataFrame(np.random.default_rng(0).standard_t(1.5, size=(60, 500)))
    with pytest.warns(pdmt.PdmtWarning, match="times as often as they should"):
        heavy.mt.permutation_test(np.arange(60) < 3, rng=0).adjust("bh")


def test_a_tiny_group_with_its_own_variance_is_flagged():
    with pytest.warns(pdmt.PdmtWarning, match="only 3 samples"):
        pd.DataFrame(np.random.default_rng(0).normal(size=(23, 2))).mt.permutation_test(
            np.arange(23) < 3, equal_var=False
        )


@pytest.mark.parametrize(("n", "m", "rho"), [(6, 1, 0), (8, 300, 0), (20, 300, 0.9), (40, 20, 0.3)])
def test_gaussian_data_with_strong_effects_raise_no_alarm(n, m, rho):
    rng, x = np.random.default_rng(0), np.arange(n) < n // 3
    for _ in range(8):
        y = np.sqrt(rho) * rng.normal(size=(n, 1)) + np.sqrt(1 - rho) * rng.normal(size=(n, m))
        table = pd.DataFrame(y + 5 * np.outer(x, np.arange(m) % 2))
        assert table.mt.permutation_test(x, rng=0).adjust("bh", scale="p")["p"].notna().all()
        assert pd.DataFrame(y + 3).mt.permutation_test().results["p"].notna().all()


def _errors(y, x, m, is_null=True, **design):
    """For each study of m tests, whether single-step maxT at 0.1 rejects a true null. Ten sets of draws are used."""
    found = []
    for seed, part in enumerate(np.split(y, 10, axis=1)):
        draws = pd.DataFrame(part).mt.permutation_test(x, n_resamples=49, rng=seed, **design).null._every
        maxima = np.where(is_null, draws.scores(range(50)).reshape(50, -1, m), -np.inf).max(axis=2)
        found.append((maxima >= draws.lowest_tie(maxima[0])).mean(axis=0) <= 0.1)
    return np.concatenate(found)


def test_maxt_holds_with_unequal_variances():
    x = np.arange(30) < 10
    y = np.random.default_rng(0).normal(size=(30, 600 * 50)) * np.where(x, 3, 1)[:, None]
    assert_rate_holds(_errors(y, x, 50, equal_var=False), 0.1)


def test_maxt_holds_with_missing_values():
    rng = np.random.default_rng(0)
    y = np.where(rng.random((20, 6000)) < 0.2, np.nan, rng.exponential(size=(20, 6000)))
    assert_rate_holds(_errors(y, np.arange(20) < 8, 10, nan_policy="omit"), 0.1)


def test_maxt_holds_for_the_true_contrasts_beside_false_ones():
    x = np.repeat(list("abc"), [6, 8, 16])
    y = np.random.default_rng(0).normal(size=(30, 6000)) + 10 * (x == "c")[:, None]
    assert_rate_holds(_errors(y, x, 30, np.arange(30) % 3 == 0, contrasts="pairwise"), 0.1)
