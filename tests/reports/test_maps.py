"""Maps as a reader sees them: which side is which, what is marked, and what the colours stand for."""

import nibabel
import numpy as np
import pytest
import xarray as xr
from nibabel.affines import apply_affine

import pdmt

AFFINE = np.array([[-2.0, 0, 0, 20], [0, 2, 0, -20], [0, 0, 2, -20], [0, 0, 0, 1]])


def texts(ax):
    return [text.get_text() for text in ax.texts]


def pixels(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)


def colour_at(ax, column, row):
    picture = pixels(ax)
    x, y = ax.transData.transform((column, row)).round().astype(int)
    return picture[y, x]


def head(affine, shape):
    """Brightest on the left, at the front."""
    x, y, _ = np.moveaxis(apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1)), -1, 0)
    return nibabel.Nifti1Image(1.0 + 5 * ((x < -5) & (y > 5)), affine)


@pytest.mark.parametrize(
    "orientation", [[[0, 1], [1, 1], [2, 1]], [[0, -1], [1, -1], [2, 1]], [[2, 1], [0, -1], [1, 1]]]
)
def test_the_left_is_under_its_letter_and_on_its_anatomy_however_the_file_lies(orientation):
    z = pdmt.from_nifti(head(AFFINE, (21, 21, 21)).as_reoriented(orientation))
    fine = np.array([[0, 0, 1, -25], [1, 0, 0, -25], [0, -1, 0, 25], [0, 0, 0, 1.0]])
    ax = z.mt.plot.map(slices=1, background=head(fine, (51, 51, 51)))
    for picture in (each.get_array() for each in ax.images):
        rows, columns = np.nonzero(picture > 3.5)
        assert (columns.max() + 1) / picture.shape[1] == pytest.approx(8 / 21, abs=0.03)
        assert rows.min() / picture.shape[1] == pytest.approx(13 / 21, abs=0.03)
    places = {text.get_text(): text.get_position()[0] for text in ax.texts}
    assert places["L"] < places["R"] and texts(ax)[0].startswith("z = ") and len(ax.images) == 2


def test_a_header_with_no_orientation_gets_no_sides(tmp_path):
    nibabel.Nifti1Image(np.full((3, 3, 3), 2.0), None).to_filename(tmp_path / "bare.nii")
    assert "L" not in texts(pdmt.from_nifti(tmp_path / "bare.nii").mt.plot.map())
    assert "L" in texts(pdmt.from_nifti(nibabel.MGHImage(np.full((3, 3, 3), 2, "f4"), AFFINE)).mt.plot.map())


@pytest.fixture
def field():
    p = xr.DataArray(np.full((9, 9), 0.9), dims=["lat", "lon"])
    p[2:5, 2:5] = 1e-9
    trend = xr.DataArray(np.ones((9, 9)), dims=["lat", "lon"], attrs={"long_name": "Trend", "units": "K/yr"})
    return xr.Dataset({"p": p, "trend": trend}).mt.adjust("p")


def test_fading_and_stippling_tell_inside_from_outside(field):
    faded = field.mt.plot.map("trend")
    assert colour_at(faded, 7, 7).sum() > colour_at(faded, 3, 3).sum() + 150
    assert faded.images[0].colorbar.ax.get_ylabel() == "Trend (K/yr)"
    dots = field.transpose().mt.plot.map("trend", mark="stipple").lines[0].get_xydata()
    assert sorted(dots.tolist()) == [[x, y] for x in (2, 3, 4) for y in (2, 3, 4)]


def test_stippling_a_fine_grid_loses_no_lone_discovery():
    p = xr.DataArray(np.full((400, 400), 0.9), dims=["y", "x"])
    p[1, 398] = 1e-12
    assert p.mt.adjust().mt.plot.map(mark="stipple").lines[0].get_xydata().tolist() == [[398, 1]]


def test_the_title_of_an_edited_result_makes_no_promise(field):
    assert "FDR" in field.mt.plot.map().get_title()
    field["p_bh_reject"][0] = True
    assert "FDR" not in field.mt.plot.map().get_title()


def test_slices_show_each_large_cluster():
    z = xr.DataArray(np.full((12, 12, 40), 0.1), dims=["x", "y", "z"], name="z score")
    z[:9, :9, 2:20], z[:11, :11, 9], z[2:8, 2:8, 30], z[2:8, 2:8, 37], z[0, 0, 25] = 6, 6, 6, 6, 9
    for data in (z.mt.pvalues("z").mt.adjust(), z.mt.clusters(3)):
        assert texts(data.mt.plot.map(slices=3)) == ["z = 9", "z = 30", "z = 37"]


def test_what_is_no_p_value_is_drawn_as_it_is(field):
    z = xr.DataArray([[5.0, 0, -4], [5, 0, 0]], dims=["y", "x"], name="t")
    for ax in (z.mt.plot.map(), z.to_dataset().mt.plot.map("t")):
        np.testing.assert_array_equal(ax.images[0].get_array(), z)
        assert ax.images[0].colorbar.ax.get_ylabel() == "t"
    for labels in (z.mt.clusters(3, two_sided=True), z.mt.clusters(3, two_sided=True).astype(float)):
        assert [text.get_text() for text in labels.mt.plot.map().get_legend().get_texts()] == ["1", "−1"]
    shares = abs(z) / 10
    np.testing.assert_array_equal(shares.mt.plot.map(shares).images[0].get_array(), shares)
    assert "adjusted" in field["p_bh_adj"].mt.plot.map().images[0].colorbar.ax.get_ylabel()
    assert "log" in abs(z).mt.plot.map(scale="neglog10").images[0].colorbar.ax.get_ylabel()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda field, z: field.mt.plot.map(mark="hatch"), "mark"),
        (lambda field, z: z.mt.plot.map(mark="fade"), r"Call \.mt\.adjust"),
        (lambda field, z: field.mt.plot.map(background=z), "no places"),
        (lambda field, z: z.mt.plot.map(background=head(AFFINE + np.eye(4, k=3) * 500, (3, 3, 3))), "another space"),
        (lambda field, z: z.mt.plot.map(background="t1.nii.gz"), "does not exist"),
        (lambda field, z: xr.DataArray([2.0], dims="vertex").mt.plot.map(), "nilearn"),
    ],
)
def test_bad_calls(field, call, message):
    with pytest.raises(ValueError, match=message):
        call(field, pdmt.from_nifti(head(AFFINE, (5, 5, 5))))


@pytest.mark.parametrize(
    ("method", "words"), [("cluster_mass", "1 significant cluster"), ("tfce", "significant regions")]
)
def test_a_claim_about_clusters_calls_no_voxel_a_discovery(method, words):
    data = xr.DataArray(np.random.default_rng(0).normal(size=(12, 8, 8)), dims=["subject", "y", "x"])
    data[:, 2:5, 2:5] += 3
    result = data.mt.permutation_test("subject", n_resamples=99, rng=0).adjust(method)
    title = result.mt.plot.map("statistic").get_title()
    assert words in title and "discover" not in title


@pytest.mark.parametrize(
    ("name", "attrs", "is_p"),
    [
        (None, {}, True),
        ("p_left", {}, True),
        ("pmap", {}, True),
        ("trend", {"long_name": "p-value of the trend"}, True),
        ("accuracy", {}, False),
        (None, {"long_name": "Fractional anisotropy"}, False),
        (None, {"units": "m"}, False),
    ],
)
def test_not_all_values_from_0_to_1_are_pvalues(name, attrs, is_p):
    array = xr.DataArray(np.random.default_rng(0).random((20, 20)), dims=["y", "x"], name=name, attrs=attrs)
    largest = max(np.nanmax(each.get_array()) for each in array.mt.plot.map().images)
    assert largest == pytest.approx(-np.log10(array.min()) if is_p else array.max())


def test_a_nameless_map_that_is_unlike_pvalues_warns():
    accuracy = xr.DataArray(np.random.default_rng(0).uniform(0.4, 0.8, (20, 20)), dims=["y", "x"])
    with pytest.warns(pdmt.PdmtWarning, match="runs only from 0.4 to 0.8"):
        accuracy.mt.plot.map()
