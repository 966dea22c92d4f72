"""Stacks that were read from a table, and then changed: each image must still meet its own row."""

import warnings

import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage

import pdmt
from pdmt.labelled._images import _packed, _rows

pytestmark = pytest.mark.filterwarnings("error::pdmt.PdmtWarning")
GENERATOR = np.random.default_rng(0)
IDS = pd.Index([f"sub-{number}" for number in range(16)], name="id")
AGE = pd.Series(GENERATOR.normal(40, 9, 16), IDS)
VALUES = GENERATOR.normal(size=(16, 12, 12, 12)) + AGE.to_numpy().reshape(-1, 1, 1, 1) / 5
ORDERS = {"same": list(range(16)), "shuffled": GENERATOR.permutation(16), "part": [9, 2, 14, 5, 0, 7, 11, 3]}
CHANGES = {
    "cropped": lambda a: a.isel(z=slice(2, 5), x=slice(4)),
    "sliced": lambda a: a.isel(z=3),
    "masked": lambda a: a.where(a["x"] > 12),
    "scaled": lambda a: a * 100,
    "negated": lambda a: 1 - a.T,
    "logarithm": lambda a: np.log(a + 10),
}


@pytest.fixture(autouse=True)
def no_stack_was_read():
    _rows._RECENT.clear()


def images(values=VALUES):
    return pd.Series([nibabel.Nifti1Image(each, np.diag([2.0, 2, 2, 1])) for each in values], IDS, object)


def assert_matched(stack, order):
    age = AGE.iloc[order]
    found, expected = (stack.mt.test("subject", x).results["statistic"] for x in (age.sort_values(), age.to_numpy()))
    xr.testing.assert_equal(found, expected)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("order", ORDERS)
def test_images_are_known_after_a_selection_and_a_change(order, change, monkeypatch):
    monkeypatch.setattr(_packed, "PACKED_FROM", 0)
    stack = pdmt.from_nifti(images(), mask="nonzero")
    assert_matched(CHANGES[change](stack.isel(subject=ORDERS[order])).assign_attrs(stack.attrs), ORDERS[order])


def test_smoothing_passes_only_in_the_order_of_the_table():
    def smoothed(stack):
        return stack.copy(data=ndimage.gaussian_filter(stack.values, (1, 1, 1, 0)))

    stack = pdmt.from_nifti(images(VALUES - VALUES.mean((1, 2, 3), keepdims=True)))
    assert_matched(smoothed(stack), ORDERS["same"])
    with pytest.warns(pdmt.PdmtWarning, match="wrong if they were reordered"):
        smoothed(stack.isel(subject=ORDERS["shuffled"])).mt.test("subject", AGE)


@pytest.mark.parametrize("index", [IDS, pd.RangeIndex(16)])
@pytest.mark.parametrize("change", [lambda a: a.mean("x", keep_attrs=True), lambda a: a.chunk()])
def test_images_that_show_no_order_pass_only_with_the_table_as_it_was_read(change, index):
    changed, age = change(pdmt.from_nifti(images().set_axis(index))), AGE.set_axis(index)
    expected = changed.mt.test("subject", AGE.to_numpy()).results["statistic"]
    xr.testing.assert_equal(changed.mt.test("subject", age).results["statistic"], expected)
    with pytest.warns(pdmt.PdmtWarning, match="with 16 of the 16 images"):
        xr.testing.assert_equal(changed.mt.test("subject", age.sort_values()).results["statistic"], expected)


@pytest.mark.parametrize("index", [IDS, pd.Index(ORDERS["shuffled"]), pd.Index(range(0, 32, 2))])
def test_two_stacks_from_one_table_combine_and_subtract(index, tmp_path):
    before, after = (pdmt.from_nifti(images(each).set_axis(index)) for each in (VALUES[::-1], VALUES))
    with xr.set_options(keep_attrs=True):
        change = after - before
    found, expected = (change.mt.test("subject", x).results["p"] for x in (AGE.set_axis(index), AGE.to_numpy()))
    xr.testing.assert_equal(found, expected)
    joined = xr.concat([before, after], "session", combine_attrs="identical")
    xr.merge([before.rename("before"), after.rename("after")], combine_attrs="no_conflicts")
    joined.to_netcdf(tmp_path / "joined.nc")


def test_row_numbers_that_may_have_been_reset():
    table = pd.DataFrame({"image": images(), "age": AGE}).reset_index(drop=True)
    stack = pdmt.from_nifti(table.sort_values("age")["image"])
    with pytest.warns(pdmt.PdmtWarning, match="in yet another order"):
        stack.mt.test("subject", table["age"].iloc[ORDERS["shuffled"]])
    # The paths come from a long table, and the ages from one with a row for each subject.
    stack = pdmt.from_nifti(images().set_axis(range(1, 32, 2)))
    with pytest.warns(pdmt.PdmtWarning, match="read as positions"):
        found = stack.mt.test("subject", table["age"].sort_values()).results["p"]
    xr.testing.assert_equal(found, stack.mt.test("subject", AGE.to_numpy()).results["p"])


def test_maps_of_lesions_that_do_not_overlap_are_told_apart():
    lesions = np.zeros(VALUES.shape, np.uint8)
    for number, lesion in enumerate(lesions):
        lesion[number // 4, number % 4] = 2
    stack = pdmt.from_nifti(images(lesions)).isel(subject=ORDERS["shuffled"], x=slice(4), y=slice(4))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The features are skewed")
        assert_matched(stack, ORDERS["shuffled"])


def test_two_stacks_of_the_same_subjects_in_different_orders():
    before, after = images(), images(VALUES + 1)
    pdmt.from_nifti(before)
    with pytest.warns(pdmt.PdmtWarning, match="pairs two stacks by position"):
        pdmt.from_nifti(after.sort_index())
    pdmt.from_nifti(after), pdmt.from_nifti(before)
    first, second = (pdmt.from_nifti(each, dim=each.index.rename("subject")) for each in (before, after.sort_index()))
    np.testing.assert_allclose(second - first, 1)


def test_labels_in_another_order_than_the_ids():
    with pytest.warns(pdmt.PdmtWarning, match="dim has the IDs of source in another order"):
        pdmt.from_nifti(images().sort_index(), dim=IDS.rename("subject"))
