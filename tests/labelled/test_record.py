import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from pdmt.labelled._record._record import FIELDS

TABLE = pd.DataFrame({"p": [0.01, 0.02, 0.03, 0.6], "g": list("aabb"), "w": [1, 2, 3, 4]})
RESULT = TABLE.mt.adjust("p", "storey", alpha=np.float64(0.1), by="g", lambda_=np.float32(0.5))
EXPECTED = {
    "format": 2,
    "source": "p",
    "method": "storey",
    "alpha": 0.1,
    "error_rate": "FDR",
    "assumes": "independence",
    "guarantee": "finite-sample",
    "n_tests": 4,
    "n_rejected": 2,
    "n_families": 2,
    "by": ["g"],
    "dim": None,
    "options": {"lambda_": 0.5},
    "estimates": {"pi0": {"min": 1.0, "median": 1.5, "max": 2.0}},
    "version": pdmt.__version__,
    "kind": "adjustment",
    "rows": "tests",
    "title": "the Storey adaptive step-up procedure",
    "rate": {"name": "FDR", "parameter": None},
    "assumptions": ["independence"],
    "references": ["Storey, Taylor and Siegmund (2004)"],
    "origins": [{}],
    "checksum": {"source": "4:f4d70a3d", "columns": ["4:f6bd70a3", "4:7f000000"]},
    "columns": ["p_storey_adj", "p_storey_reject"],
    "n_entries": 4,
}
SUMMARY = {field: EXPECTED[field] for field in FIELDS}
both_containers = pytest.mark.parametrize("data", [TABLE, TABLE.to_xarray()], ids=["pandas", "xarray"])


def test_the_record_is_plain_json():
    assert repr(RESULT.attrs["mt"]) == repr({"p_storey": EXPECTED})
    assert RESULT.mt.summary().loc["p_storey"].to_dict() == SUMMARY


def test_counts_stay_whole_beside_a_record_that_has_none():
    summary = TABLE[["w"]].mt.binom_test("w", 4).mt.adjust().mt.summary()
    assert repr(summary["n_rejected"].tolist()) == "[None, 0]"


def test_no_data_per_test_gets_in():
    table = pdmt.simulate.gaussian(50, n_families=100, rng=0)
    result = table.mt.adjust(
        by=table["family"].tolist(), weights=table["z"].abs(), where=np.ones(5000, bool), scale="p"
    )
    assert result.attrs["mt"]["p_bh"]["options"] == {"weights": "<array z>", "where": "<array>"}
    few = table[:50].mt.adjust(by=[0] * 50, weights=table["z"][:50].abs(), where=np.ones(50, bool), scale="p")
    # The work that weights add to the references is no data.
    cited = len(result.attrs["mt"]["p_bh"]["references"][-1])
    assert len(json.dumps(result.attrs)) < min(len(json.dumps(few.attrs)) + 40, 800 + cited)


def test_it_survives_pandas_steps(tmp_path):
    RESULT.to_parquet(tmp_path / "r.parquet")
    stored = pd.read_parquet(tmp_path / "r.parquet")
    for later in (RESULT.assign(x=1), RESULT.query("p < 0.025"), pd.concat([RESULT[:1], RESULT[2:]]), stored):
        assert later.attrs["mt"] == {"p_storey": EXPECTED}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("engine", ["netcdf4", "scipy", "zarr"])
def test_it_survives_xarray_steps_and_files(engine, tmp_path):
    result = TABLE.to_xarray().mt.adjust("p", "storey", alpha=0.1, by="g").drop_vars("g")
    path = tmp_path / "result"
    result.to_zarr(path) if engine == "zarr" else result.to_netcdf(path, engine=engine)
    stored = xr.load_dataset(path, engine=engine)
    slices = xr.concat([result.isel(index=[0]), result.isel(index=[2, 3])], "index")
    for later in (
        stored,
        slices,
        result.assign(x=1),
        result.query(index="p < 0.025"),
        stored["p_storey_adj"],
    ):
        assert later.mt.summary().loc["p_storey"].to_dict() == SUMMARY
    assert stored["p_storey_reject"].dtype == bool and json.loads(stored["p_storey_adj"].attrs["mt"]) == EXPECTED
    attrs = stored["p_storey_adj"].attrs
    assert (attrs["method"], attrs["alpha"], attrs["error_rate"]) == ("storey", 0.1, "FDR")
    assert attrs["long_name"] == "adjusted p-value (storey, alpha = 0.1)"


@both_containers
def test_running_again_replaces_the_whole_result(data):
    again = data.mt.adjust().mt.adjust(method="holm").mt.adjust(alpha=0.001, adjusted=False)
    assert "p_bh_adj" not in again and not again["p_bh_reject"].any()
    assert again.mt.summary()["alpha"].to_dict() == {"p_bh": 0.001, "p_holm": 0.05}


@both_containers
def test_a_users_column_is_never_overwritten(data):
    for mine in (data.assign(p_bh_adj=data["w"]), data.mt.adjust(adjusted=False).assign(p_bh_adj=data["w"])):
        with pytest.raises(ValueError, match="would overwrite 'p_bh_adj'"):
            mine.mt.adjust()
        assert (mine.mt.adjust(adjusted=False)["p_bh_adj"] == data["w"]).all()
    with pytest.raises(ValueError, match="its own input"):
        data.mt.adjust().mt.adjust("p_bh_adj", name="p_bh", scale="p")


def test_results_do_not_share_records():
    first = TABLE.mt.adjust()
    first.mt.adjust(method="holm")
    first.mt.summary().loc["p_bh", "options"]["x"] = 1
    assert list(first.attrs["mt"]) == ["p_bh"] and first.attrs["mt"]["p_bh"]["options"] == {}
    assert list(first["p"].mt.adjust("holm").attrs["mt"]) == ["p_holm"]


# As pdmt 0.1.0 stored it. Never edit this: every later version must read it.
FORMAT_1 = (
    '{"format": 1, "source": "p", "method": "bh", "alpha": 0.05, "error_rate": "FDR", "assumes": "positive dependence '
    '(PRDS)", "guarantee": "finite-sample", "n_tests": 2, "n_rejected": 1, "n_families": 1, "by": null, "dim": null, '
    '"options": {}, "estimates": {}, "version": "0.1.0", "columns": ["p_bh_adj", "p_bh_reject"], "n_entries": 2}'
)


def test_format_1_opens_whole():
    table = pd.DataFrame({"p": [0.01, 0.5], "p_bh_adj": [0.02, 0.5], "p_bh_reject": [True, False]})
    dataset = table.to_xarray()
    table.attrs["mt"] = {"p_bh": json.loads(FORMAT_1)}
    for column in ("p_bh_adj", "p_bh_reject"):
        dataset[column].attrs.update(mt=FORMAT_1, mt_name="p_bh")
    for stored in (table, dataset):
        assert stored.mt.summary().loc["p_bh"].to_dict().items() >= json.loads(FORMAT_1).items()
        assert "Of the 2 null hypotheses, 1 was rejected" in stored.mt.report().methods
        assert not stored.mt.adjust(alpha=0.01)["p_bh_reject"].any()


def test_a_lost_or_newer_record_is_explained():
    with pytest.raises(ValueError, match="merge and CSV"):
        TABLE.mt.summary()
    newer = RESULT.copy()
    newer.attrs["mt"] = {"p_storey": {**EXPECTED, "format": 3}}
    with pytest.raises(ValueError, match="format 3.*Upgrade"):
        newer.mt.summary()
