import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from nibabel.affines import apply_affine
from scipy import ndimage

import pdmt
from tests.support.motor import MOTOR_MAP

UPRIGHT = np.array([[-2.4, 0, 0, 10.1], [0, 3, 0, -20], [0, 0, 1.5, 7], [0, 0, 0, 1]], "float32").astype(float)
OBLIQUE = np.array([[2, 0.5, 0, 10], [-0.5, 3, 0.25, -20], [0, -0.25, 1.5, 7], [0, 0, 0, 1]])
SWAPPED = UPRIGHT[:, [2, 0, 1, 3]]
FLIP_X = np.array([[0, -1], [1, 1], [2, 1]])
VALUES = np.arange(1.0, 121).reshape(4, 5, 6) / 200
every_affine = pytest.mark.parametrize("affine", [UPRIGHT, OBLIQUE, SWAPPED], ids=["upright", "oblique", "swapped"])


def image(values=VALUES, affine=UPRIGHT):
    return nibabel.Nifti1Image(values, affine)


def through_netcdf(array, folder):
    array.to_netcdf(folder / "array.nc")
    return xr.load_dataarray(folder / "array.nc")


def through_zarr(array, folder):
    array.to_dataset(name="p").to_zarr(folder / "array.zarr", consolidated=False)
    return xr.open_zarr(folder / "array.zarr", consolidated=False, chunks=None)["p"].load()


STEPS = {
    "transpose": lambda array, _: array.transpose("z", "x", "y"),
    "slice": lambda array, _: array.isel(x=slice(1, None), y=slice(None, None, -1), z=slice(1, None, 2)),
    "plane": lambda array, _: array.isel(y=3).T,
    "thin": lambda array, _: array.isel(x=[2]),
    "where": lambda array, _: (array * 2 / 2).where(array > 0.1),
    "adjust": lambda array, _: array.mt.adjust("none")["p_none_adj"],
    "netcdf": lambda array, folder: through_netcdf(array.T[::-2], folder),
    "zarr": lambda array, folder: through_zarr(array[1:], folder),
}


@every_affine
@pytest.mark.parametrize("step", STEPS)
def test_every_voxel_keeps_its_place(affine, step, tmp_path):
    array = STEPS[step](pdmt.from_nifti(image(affine=affine)), tmp_path)
    array.mt.to_nifti(tmp_path / "out.nii.gz")
    written = nibabel.load(tmp_path / "out.nii.gz")
    values = written.get_fdata()
    present = ~np.isnan(values)
    # Each value says which voxel it came from.
    origins = np.transpose(np.unravel_index(np.round(values[present] * 200).astype(int) - 1, VALUES.shape))
    places = apply_affine(affine, origins)
    np.testing.assert_allclose(apply_affine(written.affine, np.argwhere(present)), places, atol=1e-4)
    peak = array.rename("p").mt.posthoc().table({"all": None})[["peak_x", "peak_y", "peak_z"]]
    np.testing.assert_allclose(peak.iloc[0], places[values[present].argmin()], atol=1e-4)


@every_affine
def test_a_round_trip_is_exact(affine):
    original = image(np.arange(240, dtype=np.int16).reshape(4, 5, 6, 2), affine)
    original.header.set_sform(affine, "mni")
    array = pdmt.from_nifti(original)
    back = array.T.mt.to_nifti()
    assert array.dims == ("x", "y", "z", "time") and back.header["sform_code"] == 4
    np.testing.assert_array_equal(back.affine, affine)
    np.testing.assert_array_equal(back.dataobj, original.dataobj, strict=True)
    assert not np.shares_memory(array.values, original.dataobj)


def test_coordinates_and_units():
    assert pdmt.from_nifti(image())["x"].values.tolist() == [10.1, 7.7, 5.3, 2.9]
    small = image()
    small.header.set_xyzt_units("micron")
    array = pdmt.from_nifti(small)
    assert array.mt.posthoc().table({"all": None})["peak_y"].item() == -0.02
    assert array.mt.to_nifti().header.get_xyzt_units()[0] == "micron"
    flattened = pdmt.from_nifti(image(affine=OBLIQUE)).min("z")
    assert list(flattened.mt.posthoc().table({"all": None}))[-2:] == ["peak_x_voxel", "peak_y_voxel"]


def test_lists_and_masks():
    holed = np.where(VALUES < 0.1, 0, VALUES)
    with pytest.warns(pdmt.PdmtWarning, match="others have 0"):
        stack = pdmt.from_nifti([image(holed), image(holed * (VALUES < 0.5)).as_reoriented(FLIP_X)], mask="nonzero")
    assert stack.dims[-1] == "subject" and stack.count() == 2 * np.count_nonzero(holed)
    np.testing.assert_array_equal(stack[..., 1].fillna(0), holed * (VALUES < 0.5))
    assert pdmt.from_nifti([image()] * 2, dim=pd.Index(["a", "b"], name="run"))["run"].values.tolist() == ["a", "b"]
    assert pdmt.from_nifti(image(VALUES[..., None])).ndim == 3
    assert pdmt.from_nifti(image(VALUES[..., None]), dim="run").sizes["run"] == 1
    for mask in (image(holed), image(np.where(holed, 1, np.nan)), pdmt.from_nifti(image(holed)).T > 0):
        np.testing.assert_array_equal(pdmt.from_nifti(image(), mask=mask).fillna(0), holed)


@pytest.mark.parametrize("dtype", [bool, "int64", "float16"])
def test_types_that_nifti_lacks(dtype):
    array = (pdmt.from_nifti(image()) > 0.3).astype(dtype)
    np.testing.assert_array_equal(array.mt.to_nifti().get_fdata(), VALUES > 0.3)


USES = {
    "where": lambda p, other: p.mt.adjust(where=other)["p_bh_adj"].values,
    "by": lambda p, other: p.mt.adjust(by=other)["p_bh_adj"].values,
    "weights": lambda p, other: p.mt.adjust(weights=other)["p_bh_adj"].values,
    "groups": lambda p, other: p.mt.posthoc("dkw", groups=other).curve(),
    "selection": lambda p, other: p.mt.posthoc().bound(other).size,
    "sets": lambda p, other: p.mt.posthoc().table(other),
    "mask": lambda p, other: pdmt.from_nifti(p.mt.to_nifti(), mask=other).values,
}
ATLAS = (VALUES < 0.2).astype(np.uint8)


@every_affine
@pytest.mark.parametrize("argument", USES)
def test_another_grid_is_an_error(affine, argument):
    p, shifted, scaled = pdmt.from_nifti(image(affine=affine)), affine.copy(), affine @ np.diag([1, 1, 1.1, 1])
    shifted[0, 3] += 0.5
    tilted = affine.copy()
    tilted[0, 1] += 0.1
    for other in (*(image(ATLAS, each) for each in (shifted, scaled, tilted)), image(ATLAS[:3], affine)):
        for given in (other, pdmt.from_nifti(other)):
            with pytest.raises(ValueError, match=f"{argument} is on another grid.* 4 × 5 × 6 voxels"):
                USES[argument](p, given)


@every_affine
@pytest.mark.parametrize("argument", USES)
def test_the_same_voxels_in_another_order_are_aligned(affine, argument):
    p, atlas = pdmt.from_nifti(image(affine=affine)), image(ATLAS, affine)
    noisy = image(ATLAS, affine + np.pad(np.full((3, 4), 1e-4), ((0, 1), (0, 0))))
    for other in (atlas.as_reoriented(FLIP_X), pdmt.from_nifti(atlas).T[::-1], noisy):
        np.testing.assert_array_equal(USES[argument](p, other), USES[argument](p, pdmt.from_nifti(atlas)))


def test_another_plane_is_another_grid():
    p = pdmt.from_nifti(image())
    with pytest.raises(ValueError, match="another grid"):
        p.isel(z=0).mt.adjust(where=p.isel(z=1) > 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: pdmt.from_nifti(VALUES), "must be a volume image"),
        (lambda p: pdmt.from_nifti([]), "empty list"),
        (lambda p: pdmt.from_nifti(image(VALUES[0])), "3-D or 4-D"),
        (lambda p: pdmt.from_nifti(image(affine=None)), "no usable affine"),
        (lambda p: pdmt.from_nifti([image(), image(affine=OBLIQUE)]), r"source\[1\] is on another grid"),
        (lambda p: pdmt.from_nifti([image(np.ones((2, 2, 2, 2)))]), "one 3-D image"),
        (lambda p: pdmt.from_nifti(image(), dim="run"), "one volume"),
        (lambda p: pdmt.from_nifti([image()], dim="x"), "new name"),
        (lambda p: pdmt.from_nifti([image()], dim=pd.Index([1, 2], name="run")), "2 labels for 1 volume"),
        (lambda p: pdmt.from_nifti(image(), mask="non-zero"), "must be 'nonzero'"),
        (lambda p: xr.DataArray(VALUES).mt.to_nifti(), "no coordinate 'affine'"),
        (lambda p: p.isel(x=[0, 1, 3]).mt.to_nifti(), "not evenly spaced"),
        (lambda p: p[:0].mt.to_nifti(), "there are none"),
        (lambda p: p.mean("x").mt.to_nifti(), "no axis 'x'"),
        (lambda p: p.isel(x=[0, 1, 3]).mt.clusters(0), "not evenly spaced"),
        (lambda p: p.stack(voxel=["x", "y"]).mt.clusters(0), "Unstack"),
        (lambda p: p.mt.clusters(0, connectivity=26), "from 1 to 3"),
        (lambda p: p.mt.clusters(-1, two_sided=True), "at least 0"),
        (lambda p: p.mt.clusters(np.nan), "finite number"),
        (lambda p: p.mt.posthoc().clusters(90), "from 0 to 1"),
        (lambda p: p.mt.posthoc().clusters(0.9, sign=p > 0), "as numbers"),
        (lambda p: p.mt.posthoc().clusters(0.9, sign=p.where(p > 0.1)), "every tested entry"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(pdmt.from_nifti(image()))


def test_clusters_above_a_threshold():
    assert xr.DataArray([5, 5, 0, -5, -5]).mt.clusters(3, two_sided=True).values.tolist() == [1, 1, 0, -1, -1]
    corner = xr.DataArray([[4, np.nan, 3], [0, 4, 4]])
    assert corner.mt.clusters(3).values.tolist() == [[2, 0, 0], [0, 1, 1]]
    assert corner.mt.clusters(3, connectivity=2).values.tolist() == [[1, 0, 0], [0, 1, 1]]
    assert not corner.mt.clusters(9).any() and corner[:0].mt.clusters(1).shape == (0, 3)


TOUCHING = xr.DataArray([[0.1, 5, 6, -5, -6, -0.2]] * 2, {"u": [1, 2], "v": np.arange(6)})
APART = xr.DataArray([[0, 1, 1, -1, -1, 0]] * 2, TOUCHING.coords)


def noted(z, alternative="two-sided"):
    return z.mt.pvalues("z", alternative=alternative)


@pytest.mark.parametrize("step", [lambda a: a, lambda a: a.T, lambda a: a[:, ::-1], lambda a: a[1, 1:]])
def test_signs_reach_the_clusters(step):
    for data in (step(noted(TOUCHING)), step(noted(TOUCHING)).mt.adjust()):
        xr.testing.assert_equal(data.mt.posthoc().clusters(0.9), step(APART))
    results = xr.Dataset({"statistic": TOUCHING, "p": (TOUCHING.dims, noted(TOUCHING).values)})
    xr.testing.assert_equal(results.mt.posthoc().clusters(0.9), APART)


@pytest.mark.parametrize("step", [through_netcdf, through_zarr, lambda p, _: p.copy(data=p.values[:, ::-1])])
def test_lost_or_stale_signs_are_an_error(step, tmp_path):
    bound = step(noted(TOUCHING), tmp_path).mt.posthoc()
    with pytest.raises(ValueError, match="signs were lost"):
        bound.clusters(0.9)
    xr.testing.assert_equal(bound.clusters(0.9, sign=TOUCHING), APART)
    xr.testing.assert_equal(bound.clusters(0.9, sign=False), abs(APART))


def test_a_map_of_unknown_sides_warns_and_a_one_sided_one_does_not():
    z = pdmt.from_nifti(image(VALUES * 20 - 6))
    with pytest.warns(UserWarning, match="opposite sign may merge"):
        pdmt.from_nifti(noted(z).mt.to_nifti()).mt.posthoc().clusters(0.9)
    assert (noted(z, "greater").mt.posthoc().clusters(0) == 1).all()


@pytest.fixture(scope="module")
def motor():
    return pdmt.from_nifti(MOTOR_MAP, mask="nonzero")


def test_the_motor_map_as_nilearn_finds_it(motor):
    table = motor.mt.pvalues("z", alternative="greater").mt.posthoc("ari").table(motor.mt.clusters(3.1))
    assert table.loc[[1, 2], ["size", "min_true"]].to_numpy().tolist() == [[2169, 1743], [356, 240]]
    at_peaks = [motor.sel(x=row.peak_x, y=row.peak_y, z=row.peak_z) for row in table.itertuples()]
    np.testing.assert_array_equal(at_peaks, motor.groupby(motor.mt.clusters(3.1)).max()[1:])


def test_the_motor_map_two_sided(motor):
    bound = noted(motor).mt.posthoc()
    table = bound.table(motor.mt.clusters(3.1, two_sided=True))
    assert table.loc[1, "size"] == 2169 and table.loc[[1, -1], "min_tdp"].between(0.5, 1).all()
    labels = bound.clusters(0.9)
    assert labels.min() < 0 < labels.max() and not (labels * motor < 0).any()
    assert (bound.table(labels)["min_tdp"] >= 0.9).all()
    assert all(ndimage.label(labels == label)[1] == 1 for label in (-1, 1, 2))


@every_affine
def test_of_tied_voxels_the_peak_is_the_nearest_to_their_centre_in_any_layout(affine):
    generator = np.random.default_rng(1)
    p, atlas = generator.choice([0.001, 0.5], VALUES.shape), generator.integers(1, 9, VALUES.shape).astype("int16")
    p[:2, :2, :2], atlas[:2, :2, :2] = 0.001, 9  # A box, whose corners are equally near in an upright image.
    array, sets = pdmt.from_nifti(image(p, affine)), pdmt.from_nifti(image(atlas, affine))
    peaks = array.mt.posthoc().table(sets).filter(like="peak")
    for label, peak in peaks.iterrows():
        tied = apply_affine(affine, np.argwhere((atlas == label) & (p == 0.001)))
        assert np.linalg.norm(tied - peak.to_numpy(), axis=1).min() < 1e-3
        nearest = np.linalg.norm(tied - tied.mean(axis=0), axis=1).min()
        assert np.linalg.norm(peak - tied.mean(axis=0)) == pytest.approx(nearest, abs=1e-3)
    turned = array.T.isel(y=slice(None, None, -1))
    pd.testing.assert_frame_equal(turned.mt.posthoc().table(sets).filter(like="peak"), peaks)


def test_a_plain_grid_has_a_central_peak_and_one_dim_has_the_first_as_rows_do():
    p = xr.DataArray(np.full((3, 5), 0.01), dims=("a", "b"))
    assert p.mt.posthoc().table({"all": None}).loc["all", ["peak_a", "peak_b"]].tolist() == [1, 2]
    assert p[0].mt.posthoc().table({"all": None}).loc["all", "peak_b"] == 0


def test_a_table_of_two_sided_clusters_has_each_side_from_its_largest():
    z = xr.DataArray([-5, 0.1, 4, -6, -6, 0.1, 7, 7, 7])
    table = z.mt.pvalues("z").mt.posthoc().table(z.mt.clusters(3, two_sided=True))
    assert list(table["size"].items()) == [(1, 3), (2, 1), (-1, 2), (-2, 1)]
    assert table["peak_dim_0"].tolist() == [6, 2, 3, 0]
