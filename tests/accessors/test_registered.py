"""Methods that users register. This module has postponed annotations, as many of theirs do."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Literal

import pandas as pd
import pytest

import pdmt
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, Claim
from pdmt.procedures._engine._family import Decision

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

P = pd.Series([0.01, 0.02])


def mine(p: ArrayLike, alpha: float, *, side: Literal["a", "b"] = "a", flag: bool | None = None, extra: ArrayLike = 0):
    return p


@pytest.mark.parametrize("function", [mine, functools.partial(mine, extra=1)])
def test_postponed_annotations_check_the_options(function):
    pdmt.register_method("mine", function)
    assert P.mt.adjust("mine", side="b", flag=True, extra="any")["p_mine_reject"].all()
    with pytest.raises(ValueError, match="Unknown side 'c'"):
        P.mt.adjust("mine", side="c")
    with pytest.raises(ValueError, match="flag must be True or False"):
        P.mt.adjust("mine", flag="no")


def test_weights_arrive_with_mean_one():
    pdmt.register_method("weighted", lambda p, alpha, *, weights: weights / 10)
    assert P.mt.adjust("weighted", weights=[100, 300])["p_weighted_adj"].tolist() == pytest.approx([0.05, 0.15])


def test_registering_again_replaces_the_method_and_its_aliases():
    pdmt.register_method("mine", mine, aliases=["old"])
    pdmt.register_method("mine", lambda p, alpha: 2 * p)
    assert P.mt.adjust("mine")["p_mine_adj"].tolist() == [0.02, 0.04]
    with pytest.raises(ValueError, match="Unknown method 'old'"):
        P.mt.adjust("old")
    with pytest.raises(ValueError, match="already has 'mine'"):
        pdmt.register_method("other", mine, aliases=["mine"])


def test_a_users_method_hides_a_later_one_of_ours():
    method("newer", "newer procedure", Claim(FWER, ["luck"]), "Holm (1979)")(lambda family: Decision(family.p * 0))
    with pytest.warns(pdmt.PdmtWarning, match="hides pdmt's own 'newer'"):
        pdmt.register_method("newer", mine)
    result = P.mt.adjust("newer")
    assert result["p_newer_adj"].tolist() == P.tolist() and "Holm" not in result.mt.report().methods
    assert pdmt.methods().loc["newer", "guarantee"] == "none"
