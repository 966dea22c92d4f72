import subprocess
import sys

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pdmt
from tests.support.lazy import no_computing
from tests.support.shared import ROOT

TABLE = pdmt.simulate.gaussian(40, pi0=0.6, n_families=3, rng=0).assign(
    q=lambda table: table["p"].mask(table["z"] < -1)
)
PARTED = dd.from_pandas(TABLE, npartitions=4)
CALLS = {
    "plain": lambda table: table.mt.adjust(),
    "by": lambda table: table.mt.adjust("q", "storey", by="family", where="is_null"),
    "series arguments": lambda table: table.mt.adjust(by=[table["family"] > 0], weights=table["family"] + 1),
    "plain array": lambda table: table.mt.adjust(where=np.arange(120) % 3 > 0, adjusted=False),
    "streamed": lambda table: table.mt.adjust("q", "storey", adjusted=False, where=table["family"] > 0),
    "columns": lambda table: table.mt.adjust(["p", "q"], "holm"),
    "pool": lambda table: table.mt.adjust(["p", "q"], pool=True),
    "streamed pool": lambda table: table.mt.adjust(["p", "q"], pool=True, adjusted=False),
    "series": lambda table: table["q"].mt.adjust("by"),
    "chain": lambda table: (
        table.mt.adjust().query("z > 0").mt.adjust(method="holm", adjusted=False).mt.adjust(alpha=0.1)
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_adjust_is_lazy_and_equal_to_pandas(name):
    with no_computing():
        lazy = CALLS[name](PARTED)
    result, expected = lazy.compute(), CALLS[name](TABLE)
    pd.testing.assert_frame_equal(result, expected)
    assert lazy.dtypes.equals(expected.dtypes) and lazy.divisions == PARTED.divisions
    assert result.attrs == expected.attrs
    pd.testing.assert_frame_equal(lazy.mt.summary(), expected.mt.summary())


def test_from_parquet_and_back(tmp_path):
    PARTED.to_parquet(tmp_path / "in")
    dd.read_parquet(tmp_path / "in")[["p"]].mt.adjust().to_parquet(tmp_path / "out")
    stored = pd.read_parquet(tmp_path / "out")
    pd.testing.assert_frame_equal(stored, TABLE[["p"]].mt.adjust())


def test_bad_arguments_fail_at_once():
    with no_computing():
        for arguments in ({"by": "famly"}, {"p": "pp"}, {"dim": "x"}, {"name": "is"}):
            with pytest.raises(ValueError, match="Did you mean|use by=|would overwrite"):
                PARTED.assign(is_adj=1).mt.adjust(**arguments)


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr("pdmt.labelled._dask._job.LARGEST_IN_MEMORY", 100)
    with pytest.raises(ValueError, match="gather 120 entries.*adjusted=False"):
        PARTED.mt.adjust().compute()
    assert PARTED.mt.adjust(adjusted=False)["p_bh_reject"].sum().compute() == TABLE.mt.adjust()["p_bh_reject"].sum()


@pytest.mark.parametrize("imports", ["pdmt, dask.dataframe", "dask.dataframe, pdmt"])
def test_the_accessor_is_there_in_either_order_of_imports(imports):
    script = f"import {imports}; dask.dataframe.DataFrame.mt.adjust; dask.dataframe.Series.mt.summary"
    assert subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("adjusted", [True, False])
def test_mid_pvalues_that_only_the_partitions_know_of_void_the_guarantee(adjusted):
    counts = dd.from_pandas(pd.DataFrame({"k": [9, 1, 8, 5]}), npartitions=2)
    tested = counts.map_partitions(lambda part: part.mt.binom_test("k", 10, variant="mid"), meta={"k": int, "p": float})
    assert tested.mt.adjust("p", "bh", adjusted=adjusted).mt.summary().loc["p_bh", "guarantee"] == "none"
