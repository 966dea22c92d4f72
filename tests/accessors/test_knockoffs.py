"""The verb ``knockoff_filter``."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pdmt
from tests.oracles import further as oracle
from tests.support.rates import assert_rate_holds, errors_by_row

W = pd.DataFrame({"w": [5.1, 4.2, 3.3, np.nan, 2.8, 2.5, -1.1, 0.9, -0.4]})


@pytest.mark.filterwarnings("ignore::pdmt.PdmtWarning")
@given(st.lists(st.sampled_from([-np.inf, -3, -1, 0, 1, 1, 2, 3, 3, 4, np.inf]), min_size=1), st.integers(2, 5))
def test_it_follows_its_definition(w, inverse):
    result = pd.Series(w, name="w").mt.knockoff_filter(alpha=1 / inverse)
    assert result["w_knockoff_reject"].tolist() == oracle.knockoff_filter(w, Fraction(1, inverse))


def test_the_fdr_holds():
    is_null = np.arange(80) >= 25
    w = xr.DataArray(np.random.default_rng(0).normal(4.0 * ~is_null, size=(1500, 80)), dims=["run", "test"], name="w")
    errors = errors_by_row(w.mt.knockoff_filter(alpha=0.1, dim="test")["w_knockoff_reject"].values, is_null, "FDR")
    assert_rate_holds(errors, 0.1)
    assert errors.mean() > 0.07


def test_families_masks_and_missing_values():
    both = pd.concat([W.assign(trait="a"), W.assign(trait="b", w=-W["w"])], ignore_index=True)
    result = both.mt.knockoff_filter("w", alpha=0.25, by="trait", where=both.index > 0, name="r")
    assert np.flatnonzero(result["r_reject"]).tolist() == [1, 2, 4, 5]
    record = result.attrs["mt"]["r"]
    assert (record["n_tests"], record["n_rejected"], record["n_families"]) == (15, 4, 2)


@pytest.mark.parametrize("table", [W, W.clip(lower=0) / 10])
def test_the_report_speaks_of_no_pvalues(table):
    report = table.mt.knockoff_filter("w", alpha=0.2).mt.report()
    assert "knockoff+ filter (Barber and Candès, 2015)" in report.methods and "coin flips" in report.methods
    assert "p-value" not in report.to_markdown()


def test_suspect_statistics_warn():
    with pytest.warns(pdmt.PdmtWarning, match="Every statistic is above 0"):
        W.abs().mt.knockoff_filter("w", alpha=0.2)
    with pytest.warns(pdmt.PdmtWarning, match="at least 20 tests or none"):
        W.mt.knockoff_filter("w")


def test_bad_arguments():
    with pytest.raises(ValueError, match="Unknown column for w: 'W'"):
        W.mt.knockoff_filter("W")
    with pytest.raises(ValueError, match="holds the statistics itself"):
        W["w"].mt.knockoff_filter("w")
    with pytest.raises(ValueError, match="alpha must be"):
        W.mt.knockoff_filter("w", alpha=5)
