"""What every method of ``adjust`` must do. The methods are read from the catalogue, so a new one is covered too."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import pdmt
from pdmt.labelled._record._record import FIELDS
from pdmt.procedures._engine._catalogue import REQUIRED, lookup
from pdmt.procedures._engine._family import LEARNT_WEIGHT

# The spatial methods need raw data, and tests/procedures/test_spatial.py asks the same of them.
CATALOGUE = pdmt.methods().drop(["cluster_size", "cluster_mass", "tfce"])
pytestmark = [
    pytest.mark.parametrize("method", CATALOGUE.index),
    # Estimates from so few p-values fall back, and say so.
    pytest.mark.filterwarnings("ignore::UserWarning"),
]

FAMILY_SIZE = 12
# What a method gets where it requires an option of this name.
OPTIONS = {
    "groups": "group",
    "effects": "effect",
    "covariate": "effect",
    "weights": "share",
    "costs": "effect",
    "null": pdmt.nulls.Independent(n_draws=1999, rng=0),
}


@cache
def two_families():
    """Binomial tests, which suit the discrete methods too. There are ties, and the index has duplicates."""
    successes = [20, 19, 20, 17, 16, 15, 15, 12, 10, 9, 4, 0, 18, 20, 14, 19, 16, 11, 13, 8, 10, 10, 6, 15]
    table = pd.DataFrame(
        {
            "k": successes,
            "n": np.tile([20, 20, 21], 8),
            "family": np.repeat(["x", "y"], FAMILY_SIZE),
            "group": np.tile(np.repeat(["a", "b", "c"], 4), 2),
            "effect": np.tile([3.0, 2.5, 2.0, 1.0], 6),
            "share": np.tile([0.12, 0.1, 0.07, 0.04], 6),
            "place": np.arange(24.0) % FAMILY_SIZE,
        },
        index=np.arange(24) % 7,
    )
    return table.mt.binom_test("k", "n", alternative="greater")


def one_family():
    return two_families().iloc[:FAMILY_SIZE]


@cache
def as_grid():
    counts = two_families().drop(columns="p").assign(test=np.arange(24) % FAMILY_SIZE)
    return counts.set_index(["test", "family"]).to_xarray().mt.binom_test("k", "n", alternative="greater")


def adjust(table, method, size=FAMILY_SIZE, **arguments):
    """``size`` is the number of tests in each family."""
    known = {**OPTIONS, "critical_values": 0.05 * np.arange(1, size + 1) / max(size, 1)}
    known["transitions"] = np.zeros([table["p"].size] * 2)
    parameters = lookup(method).parameters
    options = {name: known[name] for name, parameter in parameters.items() if parameter.default is REQUIRED}
    # A method that takes groups, or else a covariate, requires neither by itself.
    optional = {"groups": "group", "rng": 0, "order": "place"}
    options |= {name: value for name, value in optional.items() if name in parameters}
    return table.mt.adjust("p", method, name="r", **options, **arguments)


@cache
def plain_result(method):
    return adjust(one_family(), method)


def record_of(result):
    return result.attrs["mt"]["r"]


def assert_same(result, expected):
    columns = record_of(expected)["columns"]
    assert record_of(result)["columns"] == columns
    for column in columns:
        assert_allclose(np.ravel(result[column]), expected[column], rtol=1e-9, err_msg=column)


def assert_untested(result):
    for column in record_of(result)["columns"]:
        assert (~result[column] if column == "r_reject" else result[column].isna()).all()


def test_columns_are_those_of_the_catalogue(method):
    result, chosen = plain_result(method), lookup(method)
    assert result["r_reject"].dtype == bool
    assert 0 < result["r_reject"].sum() < FAMILY_SIZE
    assert ("r_adj" in result) == (CATALOGUE.loc[method, "adjusted"] != "no")
    assert ("r_weight" in result) == (LEARNT_WEIGHT in chosen.columns)


@pytest.mark.parametrize("n_rows", [0, 3])
def test_nothing_to_test(method, n_rows):
    result = adjust(one_family().iloc[:n_rows].assign(p=np.nan), method)
    assert result.dtypes.equals(plain_result(method).dtypes)
    assert len(result) == n_rows
    assert_untested(result)
    assert [record_of(result)[field] for field in ("n_tests", "n_rejected", "n_families")] == [0, 0, 0]


def test_one_test(method):
    result = adjust(two_families().iloc[[0, 11]], method, size=1, by=np.arange(2))
    assert result["p"].round(5).tolist() == [0, 1]
    assert not result["r_reject"].iloc[1]
    assert record_of(result)["n_tests"] == 2
    assert not result[record_of(result)["columns"]].isna().any(axis=None)


@pytest.mark.parametrize("dtype", ["float64", "Float64", "where"])
def test_untested_entries_do_not_count(method, dtype):
    table = two_families().iloc[[12, *range(6), 13, *range(6, 12)]]
    counts = (table["family"] == "x").to_numpy()
    # An untested entry that is part of a plan does count.
    table = table.assign(share=table["share"].where(counts), place=table["place"].where(counts))
    if dtype == "where":
        result = adjust(table, method, where=counts)
    else:
        result = adjust(table.assign(p=table["p"].astype(dtype).where(counts)), method)
    assert_same(result[counts], plain_result(method))
    assert_untested(result[~counts])
    assert record_of(result)["n_tests"] == FAMILY_SIZE


def test_rejections_agree_with_adjusted_values(method):
    alpha = 0.2
    full, quick = (adjust(two_families(), method, by="family", alpha=alpha, adjusted=flag) for flag in (True, False))
    assert "r_adj" not in quick
    assert_array_equal(quick["r_reject"], full["r_reject"])
    if "r_adj" in full:
        assert full["r_adj"].between(0, 1).all()
        assert_array_equal(full["r_reject"], full["r_adj"] <= alpha)
    if CATALOGUE.loc[method, "adjusted"] == "yes":
        assert_allclose(full["r_adj"].iloc[:FAMILY_SIZE], plain_result(method)["r_adj"], rtol=1e-9)


def test_by_and_dim_treat_each_family_alone(method):
    table = two_families()
    interleaved = adjust(table.iloc[np.arange(24).reshape(2, -1).T.ravel()], method, by="family")
    assert_same(interleaved.iloc[::2], plain_result(method))
    assert_same(interleaved.iloc[1::2], adjust(table.iloc[FAMILY_SIZE:], method))
    along = adjust(as_grid(), method, dim="test")
    for column in record_of(interleaved)["columns"]:
        assert_allclose(along[column].values.ravel(), interleaved[column], rtol=1e-9)


def test_row_order_does_not_matter(method):
    options = record_of(plain_result(method))["options"]
    # Random draws are dealt out by position, so there only the same seed and order give the same result.
    step = 1 if "rng" in options or "null" in options else -1
    assert_same(adjust(one_family().iloc[::step], method).iloc[::step], plain_result(method))


def test_neglog10_scale_gives_the_same(method):
    table, expected = one_family(), plain_result(method)
    result = adjust(table.assign(p=-np.log10(table["p"])), method, scale="neglog10")
    assert_same(result.assign(r_adj=10 ** -result["r_adj"]) if "r_adj" in result else result, expected)


def test_input_is_unchanged(method):
    table = one_family().copy()
    result = adjust(table, method)
    assert_frame_equal(table, two_families.__wrapped__().iloc[:FAMILY_SIZE], check_exact=True)
    assert_frame_equal(result[table.columns], table)
    assert list(table.attrs["mt"]) == ["p"]


def leaves(value):
    if type(value) is dict:
        return [leaf for item in value.values() for leaf in leaves(item)]
    return [leaf for item in value for leaf in leaves(item)] if type(value) is list else [value]


def test_record_is_plain_json(method):
    for result in (plain_result(method), adjust(two_families(), method, by="family")):
        record = record_of(result)
        assert set(record) == {*FIELDS, *["rows", "title", "rate", "assumptions", "references", "origins", "checksum"]}
        assert json.loads(json.dumps(record, allow_nan=False)) == record
        assert {type(leaf) for leaf in leaves(record)} <= {str, int, float, bool, type(None)}
        assert (record["method"], record["n_tests"]) == (method, len(result))
        assert record["n_rejected"] == result["r_reject"].sum()
