"""A common name finds its method, and a hint never leads to another procedure."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

P = pd.Series([0.01, 0.2])


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("Holm-Bonferroni", "holm"),
        ("Benjamini–Hochberg", "bh"),
        ("benjamini yekutieli", "by"),
        ("Holm–Šidák", "holm_sidak"),
        ("bonf", "bonferroni"),
    ],
)
def test_common_names(name, method):
    assert f"p_{method}_adj" in P.mt.adjust(name)


def test_a_new_alias_stays_free():
    with pytest.warns(pdmt.PdmtWarning, match="hides"):
        pdmt.register_method("bonf", error_rate="FWER", assumes="nothing", guarantee="none", adjusted=False)(
            lambda p, alpha: p < 0
        )
    assert not P.mt.adjust("bonf")["p_bonf_reject"].any()
    assert P.mt.adjust("bonferroni")["p_bonferroni_reject"].any()


@pytest.mark.parametrize(("name", "hint"), [("bonferoni", "bonferroni"), ("holms", "holm"), ("hochburg", "hochberg")])
def test_a_slip_gets_a_hint(name, hint):
    with pytest.raises(ValueError, match=f"Did you mean '{hint}'"):
        P.mt.adjust(name)


@pytest.mark.parametrize("name", ["scheffe", "duncan", "lsd", "snk", "nemenyi", "games-howell", "weighted-bonferroni"])
def test_another_procedure_gets_none(name):
    with pytest.raises(ValueError, match="Unknown method") as error:
        P.mt.adjust(name)
    assert "Did you mean" not in str(error.value)


def test_no_internal_name_is_offered():
    with pytest.raises(ValueError, match="Choose from") as error:
        xr.DataArray(np.eye(6), dims=["time", "v"]).mt.permutation_test("time", x="yr")
    assert "<" not in str(error.value)
