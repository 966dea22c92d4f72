import numpy as np
import pandas as pd
import pytest

import pdmt
from pdmt.procedures._engine._modules import MODULES_OF_VERB

TABLE = pd.DataFrame({"p": [0.01, 0.04, np.nan, 0.03], "g": list("aaab"), "w": [1, 2, 3, 4]})


@pytest.mark.parametrize("verb", MODULES_OF_VERB)
def test_every_entry_says_what_it_promises(verb):
    table = pdmt.methods(verb)
    assert table.index.is_unique and (table[["error_rate", "assumes", "title"]] != "").all(axis=None)
    assert table["guarantee"].isin(["finite-sample", "asymptotic", "heuristic", "none"]).all()
    assert (table.query("guarantee != 'none' and name != 'family'")["reference"] != "").all()


def test_unknown_verb():
    with pytest.raises(ValueError, match="Did you mean 'adjust'"):
        pdmt.methods("adjsut")


def test_a_registered_method_works_like_any_other():
    def scaled(p, alpha, *, weights=None, factor=1):
        p *= factor * len(p) / weights
        return p

    assert pdmt.register_method("scaled", scaled, error_rate="FWER", aliases=["sc"]) is scaled
    result = TABLE.mt.adjust("p", "SC", by="g", weights="w", factor=2, alpha=0.1)
    np.testing.assert_allclose(result["p_scaled_adj"], [0.06, 0.12, np.nan, 0.06])
    assert result["p_scaled_reject"].tolist() == [True, False, False, True]
    assert result["p"].equals(TABLE["p"]) and TABLE["p"][0] == 0.01
    assert result.attrs["mt"]["p_scaled"]["options"] == {"weights": "w", "factor": 2}
    assert pdmt.methods().loc["scaled", ["error_rate", "guarantee"]].tolist() == ["FWER", "none"]
    for bad, message in (({"factr": 2}, "Did you mean 'factor'"), ({"n_tests": 9}, "cannot take n_tests")):
        with pytest.raises(ValueError, match=message):
            TABLE.mt.adjust("p", "scaled", **bad)


def test_a_method_that_only_rejects():
    pdmt.register_method("smallest", adjusted=False)(lambda p, alpha: p == p.min())
    assert list(TABLE.mt.adjust("p", "smallest"))[-2:] == ["w", "p_smallest_reject"]
    assert TABLE.mt.compare("p", ["smallest"], by="g")["n_rejected"].item() == 2


@pytest.mark.parametrize("function", [lambda p, alpha: p[1:], lambda p, alpha: p * np.nan, lambda p, alpha: p < alpha])
def test_a_wrong_return_value_is_caught(function):
    pdmt.register_method("wrong", function)
    with pytest.raises(ValueError, match="must return 3 adjusted values"):
        TABLE.mt.adjust("p", "wrong")


@pytest.mark.parametrize(
    ("name", "function", "arguments", "message"),
    [
        ("FDR", lambda p, alpha: p, {}, "already has 'fdr'"),
        ("a b", lambda p, alpha: p, {}, "letters, digits"),
        ("new", lambda p: p, {}, r"must take \(p, alpha\)"),
        ("new", lambda p, alpha, *, by=1: p, {}, "argument of adjust"),
        ("new", lambda p, alpha: p, {"guarantee": "exact"}, "finite-sample"),
    ],
)
def test_bad_registrations(name, function, arguments, message):
    with pytest.raises(ValueError, match=message):
        pdmt.register_method(name, function, **arguments)
