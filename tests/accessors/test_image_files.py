"""Image files as they come: scaled, swapped, partly covered, listed in tables, and on surfaces."""

import pickle
import tracemalloc

import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from nibabel.gifti import GiftiDataArray, GiftiImage
from scipy import stats

import pdmt
from pdmt.labelled._images import _packed
from pdmt.labelled._images._resample import nearest_on_grid
from tests.support.motor import MOTOR_MAP

pytestmark = pytest.mark.filterwarnings("error::pdmt.PdmtWarning")
AFFINE = np.diag([-2.0, 2, 2, 1])


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def image(values, affine=AFFINE):
    return nibabel.Nifti1Image(values, affine)


def z_map():
    z = np.zeros((14, 14, 14))
    z[2:12, 2:12, 2:12] = noise(10, 10, 10)
    z[3:7, 3:7, 3:7] += 3
    return z


def p_map(z):
    return np.where(z != 0, 2 * stats.norm.sf(np.abs(z)), 0.0)


def saved_as(values, dtype, path):
    scaled = image(values.astype(float))
    scaled.set_data_dtype(dtype)
    scaled.to_filename(path)
    return path


@pytest.mark.parametrize("dtype", [np.int16, np.uint8])
def test_scaled_integers_keep_their_background_and_their_small_values(dtype, tmp_path):
    z = np.where(z_map() != 0, z_map() + 0.3 * np.sign(z_map()), 0)
    z[8, 8, 8] = 1e-7
    read = pdmt.from_nifti(saved_as(z, dtype, tmp_path / "z.nii"), mask="nonzero")
    np.testing.assert_array_equal(read.notnull(), z != 0)


def test_scaled_masks_and_atlases_are_whole_numbers(tmp_path):
    for values, dtype in ((z_map() != 0, np.uint8), (np.round(np.abs(z_map())), np.int16)):
        np.testing.assert_array_equal(pdmt.from_nifti(saved_as(values, dtype, tmp_path / "a.nii")), values)


def test_a_peak_that_underflowed_is_not_dropped_in_silence():
    z = z_map()
    pdmt.from_nifti(image(p_map(z).astype(np.float32)), mask="nonzero")
    for peak in (np.s_[4, 4, 4], np.s_[2, 9, 9]):
        strong = z.copy()
        strong[peak], strong[3, 9, 9] = 16, 13
        with pytest.warns(pdmt.PdmtWarning, match="too small for the file"):
            pdmt.from_nifti(image(p_map(strong).astype(np.float32)), mask="nonzero")


def test_ventricles_and_real_maps_give_no_warning():
    z = z_map()
    z[8:10, 8:10, 8:10] = 0
    pdmt.from_nifti(image(p_map(z)), mask="nonzero")
    pdmt.from_nifti(MOTOR_MAP, mask="nonzero")


def test_partial_coverage():
    volumes = 1 + 0.2 * noise(6, 4, 4, 4)
    volumes[:2, :, :, 0], volumes[:, 0] = 0, 0
    images, most = [image(each) for each in volumes], image((np.indices((4, 4, 4))[1] > 0).astype(np.uint8))
    for source in (images, nibabel.concat_images(images)):
        for mask in (None, "nonzero", most):
            with pytest.warns(pdmt.PdmtWarning, match="some images have data and others have 0"):
                pdmt.from_nifti(source, mask=mask)
        np.testing.assert_array_equal(pdmt.from_nifti(source, mask=False), np.moveaxis(volumes, 0, -1))
    pdmt.from_nifti(images[2:])
    pdmt.from_nifti([image((each > 1).astype(np.uint8)) for each in volumes])
    assert pdmt.from_nifti(images, mask="common").count() == 6 * 3 * 4 * 3
    assert pdmt.from_nifti(images, mask=[most, "common"]).count() == 6 * 3 * 3 * 3
    lesions = pdmt.from_nifti([image((each > 1).astype(np.uint8)) for each in volumes], mask=most)
    np.testing.assert_array_equal(lesions[:, 1:], np.moveaxis(volumes > 1, 0, -1)[:, 1:])


@pytest.mark.parametrize("order", [[1, 2, 0, 3], [0, 2, 1, 3]])
def test_the_same_voxels_along_swapped_axes(order):
    values = noise(3, 4, 5)
    swapped = image(values, AFFINE[:, order])
    upright = nibabel.as_closest_canonical(swapped)
    for pair in ([swapped, upright], [upright, swapped]):
        stack = pdmt.from_nifti(pair)
        np.testing.assert_array_equal(stack[..., 0], stack[..., 1])


def test_rounding_in_the_affine_changes_no_label():
    tilted = AFFINE.copy()
    tilted[0, 1] = 1e-7
    xr.testing.assert_identical(*(pdmt.from_nifti(image(noise(3, 3, 3), each)) for each in (AFFINE, tilted)))


def test_the_corners_of_the_format(tmp_path):
    long = nibabel.Nifti2Image(np.ones((40_000, 2, 1), "f4"), np.eye(4))
    long.header["xyzt_units"] = 3 + 8 + 64
    pdmt.from_nifti(long).mt.to_nifti(tmp_path / "long.nii")
    again = pdmt.from_nifti(np.array([str(tmp_path / "long.nii")] * 2))
    assert again.shape == (40_000, 2, 1, 2) and again["x"].attrs["units"] == "micron"


def test_an_atlas_is_looked_up_by_nearest_voxel():
    coarse = image(np.arange(8, dtype=np.int16).reshape(2, 2, 2), np.diag([5.0, 5, 5, 1]))
    found = nearest_on_grid(pdmt.from_nifti(image(noise(5, 2, 2), np.diag([2.0, 2, 2, 1]))), coarse, "atlas")
    np.testing.assert_array_equal(found[:, 0, 0], [0, 0, 4, 4, np.nan])


USES = {
    "whole": lambda a: a,
    "transposed": lambda a: a.transpose("subject", "z", "x", "y"),
    "selected": lambda a: a.isel(x=[3, 1], y=slice(None, None, -2), subject=[2, 0]),
    "voxel": lambda a: a[5, 5, 5, 1],
    "mean": lambda a: a.mean("subject") * 2,
    "pickled": lambda a: pickle.loads(pickle.dumps(a)),
    "chunked": lambda a: a.chunk(x=5).compute(),
    "tested": lambda a: a.isel(subject=[3, 0, 1]).mt.permutation_test("subject").results["statistic"],
}


@pytest.mark.parametrize("use", USES)
def test_a_packed_stack_acts_as_an_ordinary_one(use, monkeypatch):
    images = [image(np.where(z_map() != 0, each, 0)) for each in noise(4, 14, 14, 14)]
    ordinary = pdmt.from_nifti(images, mask="nonzero")
    monkeypatch.setattr(_packed, "PACKED_FROM", 0)
    xr.testing.assert_identical(USES[use](pdmt.from_nifti(images, mask="nonzero")), USES[use](ordinary))


def test_a_packed_stack_is_small_and_can_be_edited(monkeypatch):
    monkeypatch.setattr(_packed, "PACKED_FROM", 0)
    images = [image(np.pad(noise(10, 10, 10), 10))] * 50
    tracemalloc.start()
    stack = pdmt.from_nifti(images, mask="nonzero")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes / 3
    matrix, untouched = _packed.as_matrix(stack, "subject"), stack.copy()
    np.testing.assert_array_equal(matrix[:, 9000:15000], untouched.values.reshape(-1, 50)[9000:15000].T)
    stack[15, 15, 15, 0] = 7
    assert stack.values[15, 15, 15, 0] == 7 != untouched.values[15, 15, 15, 0]
    assert np.asarray(_packed.as_matrix(stack, "subject"))[0].tolist().count(7) == 1


def _through_a_slice(stack):
    stack.isel(subject=1)[4, 4, 4] = 7


def _through_the_values_of_a_slice(stack):
    stack[::-1].isel(x=slice(2, None, 3), subject=0).values[:] = 7


def _in_place_on_a_slice(stack):
    part = stack.sel(z=slice(4, 10))
    part *= 2


def _through_a_dataset(stack):
    stack.to_dataset(name="a").rename(subject="id")["a"].data[5] = 7


def _through_lists(stack):
    stack.copy(deep=False)[[3, 4], :, [5, 6]] = 7


def _beside_copies(stack):
    copy, picked, view = stack.copy(), stack.isel(subject=[1, 0]), stack[4]
    copy[5], picked[6], stack[4] = 1, 2, 3
    stack[7] = view + copy[4]


@pytest.mark.parametrize(
    "write",
    [
        _through_a_slice,
        _through_the_values_of_a_slice,
        _in_place_on_a_slice,
        _through_a_dataset,
        _through_lists,
        _beside_copies,
    ],
)
def test_writes_reach_a_packed_stack_as_they_reach_an_ordinary_one(write, monkeypatch):
    images = [image(np.where(z_map() != 0, each, 0)) for each in noise(4, 14, 14, 14)]
    ordinary = pdmt.from_nifti(images, mask="nonzero")
    monkeypatch.setattr(_packed, "PACKED_FROM", 0)
    packed, untouched = pdmt.from_nifti(images, mask="nonzero"), ordinary.copy()
    write(ordinary), write(packed)
    xr.testing.assert_identical(packed, ordinary)
    assert not packed.equals(untouched)


def test_a_test_leaves_a_stack_packed(monkeypatch):
    monkeypatch.setattr(_packed, "PACKED_FROM", 0)
    people = table_of_images()
    stack = pdmt.from_nifti(people["image"], mask="nonzero")
    stack.mt.permutation_test("subject", people["age"], n_resamples=19).results  # noqa: B018
    assert "subject" in repr(stack)
    assert isinstance(_packed.as_matrix(stack, "subject"), _packed.LazyMatrix)


def table_of_images():
    images = pd.Series([image(each) for each in noise(8, 4, 4, 4)], dtype=object)
    return pd.DataFrame({"image": images, "age": noise(8) ** 2}).iloc[[3, 1, 7, 0, 2, 6, 5, 4]]


def slopes(stack, age):
    return stack.mt.test("subject", age).results["statistic"]


def test_stacks_from_a_table_join_with_any_other():
    people = table_of_images()
    first, second = pdmt.from_nifti(people["image"][:4]), pdmt.from_nifti(people["image"][4:])
    listed = pdmt.from_nifti(list(people["image"][4:]))
    expected = slopes(pdmt.from_nifti(list(people["image"])), people["age"].to_numpy())
    for rest in (second, listed):
        joined = xr.concat([first, rest], "subject")
        with pytest.warns(pdmt.PdmtWarning, match="with 4 of the 8 images"):
            xr.testing.assert_equal(slopes(joined, people["age"]), expected)
        assert xr.Dataset({"before": first, "after": rest}).sizes["subject"] == 4
        with pytest.raises(ValueError, match="only some know their row"):
            slopes(joined, people["age"][::-1])
        with pytest.warns(pdmt.PdmtWarning, match="by position"):
            slopes(joined, people["age"].sort_index())


@pytest.mark.parametrize(
    "change",
    [
        lambda a: a.isel(subject=[7, 2, 0, 1, 3, 6, 5, 4]).T,
        lambda a: (a * 100 + 1).assign_attrs(a.attrs),
        lambda a: a.isel(x=slice(1, 3)),
    ],
)
def test_images_know_their_rows_after_a_change(change):
    people = table_of_images().rename_axis("id")
    labelled = pdmt.from_nifti(list(people["image"]), dim=people.index.rename("subject"))
    found = slopes(change(pdmt.from_nifti(people["image"])), people["age"].sort_values())
    xr.testing.assert_allclose(found, slopes(change(labelled), people["age"]))


def test_images_that_cannot_be_known_again_warn():
    people = table_of_images()
    stack = pdmt.from_nifti(people["image"])
    stack.values[:] = stack.roll(x=1).values
    expected = slopes(stack, people["age"].to_numpy())
    xr.testing.assert_equal(slopes(stack, people["age"]), expected)
    with pytest.warns(pdmt.PdmtWarning, match="still in that table's order"):
        xr.testing.assert_equal(slopes(stack, people["age"].sort_values()), expected)


@pytest.fixture
def result():
    z = pdmt.from_nifti(image(z_map()), mask="nonzero")
    return z.mt.pvalues("z").mt.adjust().assign(statistic=z, age=("subject", [30, 40]))


def test_a_dataset_is_a_folder_of_maps(result, tmp_path):
    result.mt.to_nifti(tmp_path / "maps", fill="neutral")
    corners = {path.name: nibabel.load(path).get_fdata()[0, 0, 0] for path in (tmp_path / "maps").iterdir()}
    assert corners == {"p.nii.gz": 1, "p_bh_adj.nii.gz": 1, "p_bh_reject.nii.gz": 0, "statistic.nii.gz": 0}
    some = result.mt.to_nifti(fill={"p": 0})
    assert some["p"].dataobj[0, 0, 0] == 0 and np.isnan(some["statistic"].dataobj[0, 0, 0])
    assert result["p_bh_adj"].mt.to_nifti(fill="neutral").dataobj[0, 0, 0] == 1
    with pytest.warns(pdmt.PdmtWarning, match="the p-value 0"):
        result.mt.to_nifti(fill=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r, folder: r.mt.to_nifti(folder / "p.nii.gz"), "must be a folder"),
        (lambda r, folder: r.rename(statistic="../t").mt.to_nifti(folder / "maps"), "cannot name files"),
        (lambda r, folder: r.mt.to_nifti(folder, fill={"q": 1}), "Unknown variable for fill"),
        (lambda r, folder: r["p"].mt.to_nifti(folder / "p.nii", fill="one"), "fill must be"),
        (lambda r, folder: r.mt.to_gifti(folder), "No variable is a map"),
        (lambda r, folder: pdmt.from_nifti(folder.glob("*")), "sorted"),
        (lambda r, folder: pdmt.from_nifti(image(z_map()), mask=[]), "mask must be"),
        (lambda r, folder: pdmt.from_nifti(overlay([1])), "from_surface"),
        (lambda r, folder: pdmt.from_surface(image(z_map())), "from_nifti"),
        (lambda r, folder: pdmt.from_surface([overlay([1]), overlay([1, 2])]), "other vertices"),
        (lambda r, folder: pdmt.from_surface({"lh": overlay([1])}), "'left' and 'right'"),
        (lambda r, folder: pdmt.from_surface({"left": [overlay([1])], "right": [overlay([1])] * 2}), "same subjects"),
    ],
)
def test_bad_input_writes_nothing(call, message, result, tmp_path):
    with pytest.raises(ValueError, match=message):
        call(result, tmp_path)
    assert not list(tmp_path.iterdir())


def overlay(values):
    return GiftiImage(darrays=[GiftiDataArray(np.float32(values))])


def test_every_kind_of_overlay_is_read(tmp_path):
    values = np.float32([1, 2, 3, 4])
    nibabel.freesurfer.write_morph_data(tmp_path / "lh.thickness", values)
    nibabel.MGHImage(values.reshape(4, 1, 1), np.eye(4)).to_filename(tmp_path / "lh.mgz")
    overlay(values).to_filename(tmp_path / "a.gii")
    (tmp_path / "lh.cortex.label").write_text("#\n2\n1 0 0 0 0\n3 0 0 0 0\n")
    paths = pd.Series([tmp_path / name for name in ("lh.thickness", "lh.mgz", "a.gii")])
    stack = pdmt.from_surface(paths, mask=tmp_path / "lh.cortex.label")
    assert stack.dims == ("vertex", "subject")
    np.testing.assert_array_equal(stack.T, [[np.nan, 2, np.nan, 4]] * 3)
    nibabel.freesurfer.write_morph_data(tmp_path / "rh.thickness", values)
    with pytest.raises(ValueError, match="other hemisphere"):
        pdmt.from_surface([tmp_path / "lh.thickness", tmp_path / "rh.thickness"])


def test_each_vertex_returns_to_its_place_in_its_hemisphere(tmp_path):
    both = pdmt.from_surface({"right": overlay([4, 5]), "left": overlay([1, 2, 3])})
    both.to_netcdf(tmp_path / "both.nc")
    xr.load_dataarray(tmp_path / "both.nc")[[4, 0, 2]].mt.to_gifti(tmp_path / "t.func.gii", fill=0)
    paths = {"left": tmp_path / "t_hemi-L.func.gii", "right": tmp_path / "t_hemi-R.func.gii"}
    assert pdmt.from_surface(paths).values.tolist() == [1, 0, 3, 0, 5]
    assert both[both["hemisphere"] == "right"].mt.to_gifti().agg_data().tolist() == [4, 5]
    with pytest.raises(ValueError, match="other hemisphere"):
        pdmt.from_surface({"left": overlay([0.1, 0.2])}).mt.adjust(where=paths["right"])
    with pytest.raises(ValueError, match="Swap them"):
        pdmt.from_surface({"left": paths["right"], "right": paths["left"]})
    assert xr.DataArray([1e-300, 0], dims="vertex").mt.to_gifti().agg_data().astype(bool).tolist() == [True, False]


@pytest.mark.parametrize("index", [None, [f"sub-{number}" for number in range(8)]])
def test_the_columns_of_a_table_find_their_images_in_any_order(index, tmp_path):
    people = pd.DataFrame({"group": ["a", "b"] * 4, "age": noise(8)}, index)
    people["path"] = [tmp_path / f"{number}.nii" for number in range(8)]
    for path, values in zip(people["path"], noise(8, 2, 2, 2), strict=True):
        image(values).to_filename(path)

    def statistics(paths, table):
        test = pdmt.from_nifti(paths).mt.permutation_test("subject", table["group"], covariates=table[["age"]])
        return test.results["statistic"]

    expected, by_age = statistics(people["path"], people), people.sort_values("age")
    for paths, table in ((by_age, by_age), (by_age, people[::-1].rename_axis("id")), (people, by_age)):
        xr.testing.assert_allclose(statistics(paths["path"], table), expected)
    if index is None:
        with pytest.warns(pdmt.PdmtWarning, match="in yet another order") as caught:
            xr.testing.assert_allclose(statistics(by_age["path"], people[::-1]), expected)
        assert caught[0].filename == __file__
        with pytest.warns(pdmt.PdmtWarning, match="by position"):
            xr.testing.assert_allclose(statistics(by_age["path"], by_age.reset_index()), expected)
    else:
        xr.testing.assert_allclose(statistics(by_age["path"], by_age.reset_index()), expected)


def test_a_path_works_wherever_an_image_does(tmp_path):
    path = saved_as(z_map() > 2, np.uint8, tmp_path / "mask.nii.gz")
    p, size = pdmt.from_nifti(image(z_map()), mask="nonzero").mt.pvalues("z"), np.count_nonzero(z_map() > 2)
    for given in (path, str(path)):
        assert p.mt.posthoc().bound(given).size == p.mt.posthoc().table(given).loc[1, "size"] == size
        assert p.mt.adjust(by=given).mt.summary()["n_families"].item() == 2
