"""Programs written against release 0.1.0 keep working, and its files keep opening."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdmt
from pdmt.procedures._engine._released import RELEASED_NAMES
from tests.release import calls

PINNED = Path(__file__).parent / "0.1.0"
SIGNATURES, METHODS, ANSWERS = (
    json.loads((PINNED / f"{name}.json").read_text()) for name in ("signatures", "methods", "answers")
)
# Estimates from so few p-values fall back, and say so.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_every_released_argument_is_still_taken_in_its_place():
    offered = calls.public_callables()
    for name, released in SIGNATURES.items():
        today = calls.parameters_of(offered[name])
        positional = [each for each in released if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert today[: len(positional)] == positional, name
        defaults = {each[0]: each[2] for each in today}
        assert {each[0]: each[2] for each in released}.items() <= defaults.items(), name
        required = {each[0] for each in today if "_empty" in each[2] and not each[1].startswith("VAR")}
        assert required <= {each[0] for each in released}, name


def test_every_released_method_keeps_its_options_and_aliases():
    for key, released in METHODS.items():
        verb, name = key.split("/")
        today = pdmt.methods(verb).loc[name]
        for field, listed in released.items():
            assert set(filter(None, listed.split(", "))) <= set(today[field].split(", ")), key


@pytest.mark.parametrize("name", ANSWERS)
def test_released_answers(name):
    assert_allclose(calls.call(*name.split("/")), ANSWERS[name], rtol=1e-9, atol=0)


def open_pinned(name, scratch):
    if name.endswith(".parquet"):
        return pd.read_parquet(PINNED / name)
    if name.endswith(".nc"):
        return xr.load_dataset(PINNED / name)
    shutil.unpack_archive(PINNED / name, scratch)
    return xr.open_zarr(scratch).load()


def as_written(data):
    if isinstance(data, pd.DataFrame):
        return data.attrs["mt"]
    return {each.attrs["mt_name"]: json.loads(each.attrs["mt"]) for each in data.values() if "mt" in each.attrs}


@pytest.mark.parametrize("name", ["table.parquet", "bounds.parquet", "dataset.nc", "dataset.zarr.zip", "lazy.nc"])
def test_stored_results_open_whole(name, tmp_path):
    data = open_pinned(name, tmp_path)
    written, summary = as_written(data), data.mt.summary()
    assert written and set(written) == set(summary.index)
    for result, record in written.items():
        assert record["format"] == 1
        for field, value in record.items():
            assert value is None or summary.loc[result, field] == value, (result, field)
    report = " ".join(str(data.mt.report()).split())
    assert "pdmt 0.1.0" in report and "may not apply" not in report


def test_stored_pvalues_keep_their_test(tmp_path):
    stored = open_pinned("table.parquet", tmp_path)
    again = stored.mt.adjust("p", "hsu", name="again").mt.adjust("mid", "bh")
    assert again["again_reject"].tolist() == stored["p_hsu_reject"].tolist()
    assert again.mt.summary().loc["mid_bh", "guarantee"] == "none"
    assert "exact binomial test" in again.mt.report("again").methods


def test_stored_neglog10_is_still_not_taken_for_p(tmp_path):
    with pytest.raises(ValueError, match="-log10 p"):
        open_pinned("dataset.nc", tmp_path).mt.adjust("weak")


def test_the_names_that_users_cannot_register_are_those_of_the_release():
    listed = [(key.split("/")[1], row["aliases"]) for key, row in METHODS.items() if key.startswith("adjust/")]
    names = {each.replace("-", "_") for name, aliases in listed for each in (name, *aliases.split(", ")) if each}
    assert names == RELEASED_NAMES
