"""What a method can declare without a special case in the engine, and the boundaries that a rule must keep."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

import pdmt  # noqa: F401
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, Claim
from pdmt.procedures._engine._family import Decision, ResultColumn
from pdmt.procedures._engine._options import NumberPerPair, NumberPerTest
from tests.support.calls import rejected
from tests.support.reports import Page

NAMES = list("abc")
TABLE = pd.DataFrame({"p": [0.01, 0.2, 0.03], "cost": [1.0, 2, 3]}, index=NAMES)
LINKS = np.array([[0, 1.0, 2], [0, 0, 4], [8, 0, 0]])
Costs = Annotated[Any, NumberPerTest("above 0", lambda numbers: numbers > 0)]
Links = Annotated[Any, NumberPerPair("at least 0", lambda numbers: numbers >= 0)]


@pytest.fixture(autouse=True)
def _linked():
    total = ResultColumn("total", "sum over the links", 0)

    @method("linked", "linked rule", Claim(FWER, ["luck"]), columns=(total,), one_family_at_a_time=True)
    def linked(family, *, links: Links, costs: Costs | None = None):
        sums = links @ (np.ones(family.width) if costs is None else costs[0])
        return Decision(family.p.copy(), columns={"total": sums[None].astype(int)})


@pytest.mark.parametrize(
    "links",
    [
        LINKS,
        scipy.sparse.csr_array(LINKS),
        pd.DataFrame(LINKS, NAMES, NAMES).iloc[::-1, [1, 2, 0]],
        {"c": {"a": 8}, "a": {"b": 1, "c": 2}, "b": {"c": 4}},
    ],
)
def test_own_columns_and_aligned_options(links):
    result = TABLE.mt.adjust("p", "linked", links=links, costs=TABLE["cost"][::-1], name="r")
    assert result["r_total"].tolist() == [8, 12, 8] and result["r_total"].dtype.kind == "i"
    assert Page(result.mt.report()).tables["Results"]["Total"] == ["8", "8", "12"]
    masked = TABLE.mt.adjust("p", "linked", links=links, where=[True, False, True], name="r")
    assert masked["r_total"].tolist() == [2, 0, 8]


@pytest.mark.parametrize("links", [LINKS, pd.DataFrame(LINKS, NAMES, NAMES)])
def test_every_family_uses_the_same_pairs(links):
    p = xr.DataArray(np.full((3, 2), 0.1), {"test": NAMES, "site": ["x", "y"]}, name="p")
    for data in (p, p.chunk(site=1)):
        result = data.mt.adjust("linked", links=links, dim="test")["p_linked_total"]
        assert result.to_numpy().T.tolist() == [[3, 4, 8]] * 2 and "sum over the links" in result.attrs["long_name"]
    long = p.to_dataframe().mt.adjust("p", "linked", links=links, by="site")
    assert long["p_linked_total"].tolist() == [3, 3, 4, 4, 8, 8]
    with pytest.raises(ValueError, match="one row for several tests"):
        p.mt.adjust("linked", links=links)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"links": -LINKS}, "at least 0, but has -1.0 from 0 to 1"),
        ({"links": {"a": {"z": 1}}}, "names 'z'"),
        ({"links": {"a": {"b": "much"}}}, "from 'a' to 'b'"),
        ({"links": np.eye(2)}, "has 2 rows"),
        ({"links": np.ones(3)}, "square matrix"),
        ({"links": pd.DataFrame(np.eye(2), list("ab"), list("ab"))}, "lacks 'c'"),
        ({"links": LINKS, "costs": [1, 0, 1]}, "costs must be above 0.*row 'b'"),
        ({"links": LINKS, "n_tests": 9}, "needs links="),
    ],
)
def test_bad_aligned_options(options, message):
    with pytest.raises(ValueError, match=message):
        TABLE.mt.adjust("p", "linked", **options)


@pytest.mark.parametrize("adjusted", [True, False])
def test_a_pvalue_at_the_cap_passes(adjusted):
    assert all(rejected([0.05] * 10, "storey", lambda_=0.05, adjusted=adjusted))


def test_two_results_cannot_share_a_name():
    with pytest.raises(ValueError, match="a different name for each"):
        TABLE.assign(p2=0.5).mt.adjust(["p", "p2"], name=["q", "q"])


def test_a_value_at_the_negative_threshold_is_in_no_cluster():
    assert xr.DataArray([-3.0, -4, -3, 3, 4]).mt.clusters(3, two_sided=True).values.tolist() == [0, -1, 0, 0, 1]
