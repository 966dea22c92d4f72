"""``adjacency=``, the matrices that it takes, and the warnings where order is a doubtful guide."""

import mne
import nibabel
import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from numpy.testing import assert_array_equal

import pdmt

CHANNELS = ["CPz", "Fpz", "Pz"]
CPZ_PZ = pd.DataFrame([[0, 0, 1], [0, 0, 0], [1, 0, 0]], CHANNELS, CHANNELS)
FACES = np.array([[0, 1, 2], [1, 2, 3]])


def along(labels, dim="d"):
    return xr.DataArray(np.full(len(labels), 5.0), {dim: labels}, dim)


@pytest.mark.parametrize(
    "matrix",
    [
        CPZ_PZ,
        CPZ_PZ.iloc[::-1, [1, 2, 0]],
        CPZ_PZ.reindex(["Cz", *CHANNELS], columns=[*CHANNELS, "Cz"], fill_value=1),
        CPZ_PZ.to_numpy() + np.eye(3),
        np.triu(CPZ_PZ).tolist(),
        scipy.sparse.csr_array(CPZ_PZ.to_numpy(bool)),
        (scipy.sparse.csr_matrix([[1, 0, 0], [0, 1, 1], [0, 1, 1]]), ["Fpz", "CPz", "Pz"]),
        xr.DataArray(CPZ_PZ),
    ],
)
def test_every_form_of_a_matrix(matrix):
    t = xr.DataArray([[5, 0], [5, 0], [5, 5]], {"channel": CHANNELS, "time": [0.1, 0.2]})
    assert t.mt.clusters(3, adjacency={"channel": matrix}).values.tolist() == [[1, 0], [2, 0], [1, 1]]
    assert t.T.mt.clusters(3, adjacency={"channel": matrix}).values.tolist() == [[1, 2, 1], [0, 0, 1]]
    assert t[:, 0].to_series().mt.clusters(3, adjacency=matrix).tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    ("adjacency", "message"),
    [
        ({"chanel": CPZ_PZ}, "Did you mean 'channel'"),
        ({"channel": np.eye(4)}, "has 4 rows, but the data have 3"),
        ({"channel": CPZ_PZ.iloc[:2, :2]}, "lacks 'Pz'"),
        ({"channel": CPZ_PZ.set_axis(list("abc"), axis=1)}, "same labels on its rows and on its columns"),
        ({"channel": np.ones((3, 2))}, r"square matrix.*shape \(3, 2\)"),
        ({"channel": "circle"}, "'line', 'ring' or None, not 'circle'"),
        ({"channel": np.full((3, 3), 0.04)}, "Compare distances"),
        ({"channel": np.full((3, 3), np.nan)}, "not nan"),
        (CPZ_PZ, "must say which of 'channel', 'time'"),
    ],
)
def test_an_adjacency_that_does_not_fit(adjacency, message):
    with pytest.raises(ValueError, match=message):
        xr.DataArray(np.ones((3, 2)), {"channel": CHANNELS, "time": [0, 1]}).mt.clusters(0, adjacency=adjacency)


@pytest.mark.parametrize(
    ("dim", "labels", "message"),
    [
        ("channel", CHANNELS, "labels are text"),
        ("channel", pd.Categorical(CHANNELS), "labels are text"),
        ("time", [0.1, 0.3, 0.2], "out of order"),
        ("lon", np.arange(-180, 180, 2.5), "full circle"),
        ("time", [0, 1, 2, 3, 7, 8], "gap between 3 and 7"),
        ("time", pd.date_range("2020", periods=9).delete(4), "gap between"),
        ("vertex", range(5), "vertices of a surface"),
    ],
)
def test_order_is_not_silently_taken_for_adjacency(dim, labels, message):
    z = along(labels, dim)
    with pytest.warns(pdmt.PdmtWarning, match=message):
        assert z.mt.clusters(3).max() == 1
    with pytest.warns(pdmt.PdmtWarning, match=message):
        z.mt.pvalues("z").mt.posthoc(scale="p").clusters(0.5)
    assert z.mt.clusters(3, adjacency={dim: "line"}).max() == 1
    assert z.mt.clusters(3, adjacency={dim: None}).max() == len(labels)


@pytest.mark.parametrize(
    ("dim", "labels"),
    [
        ("frequency", np.geomspace(2, 80, 25)),
        ("frequency", [4, 8, 16]),
        ("time", np.arange(360)),
        ("time", np.arange(0.8, -0.2, -0.004, dtype="float32")),
        ("time", pd.date_range("2020", periods=30, freq="MS")),
        ("lon", np.arange(0, 350, 2.5)),
        ("stage", pd.CategoricalIndex(["early", "late"], ["early", "late"], ordered=True)),
        ("channel", ["Cz"]),
    ],
)
def test_a_plain_order_does_not_warn(dim, labels):
    assert along(labels, dim).mt.clusters(3).max() == 1


def test_rings_contrasts_and_areas():
    z = xr.DataArray([5.0, 0.1, 5, 0.1, 5], dims="lon")
    assert z.mt.clusters(3, adjacency="ring").values.tolist() == [1, 0, 2, 0, 1]
    assert z.mt.clusters(3, adjacency="ring", areas=[1, 1, 3, 1, 1]).values.tolist() == [2, 0, 1, 0, 2]
    bound = z.mt.pvalues("z").mt.posthoc()
    assert bound.clusters(1, adjacency="ring", areas=[1, 1, 3, 1, 1]).values.tolist() == [2, 0, 1, 0, 2]
    assert along(["b - a", "c - a"], "contrast").mt.clusters(3).values.tolist() == [1, 2]
    with pytest.raises(ValueError, match="separate comparisons"):
        along(["b - a", "c - a"], "contrast").mt.clusters(3, adjacency={"contrast": "line"})
    rows = pd.Series(5.0, pd.MultiIndex.from_product([CHANNELS, ["u", "v"]], names=["feature", "contrast"]))
    assert rows.mt.clusters(3, adjacency=CPZ_PZ).tolist() == [1, 2, 3, 4, 1, 2]


def test_a_mesh_from_arrays_and_files(tmp_path):
    points = np.zeros((5, 3), np.float32)
    arrays = [
        nibabel.gifti.GiftiDataArray(points, "pointset"),
        nibabel.gifti.GiftiDataArray(np.int32(FACES), "triangle"),
    ]
    nibabel.GiftiImage(darrays=arrays).to_filename(tmp_path / "left.gii")
    nibabel.freesurfer.write_geometry(tmp_path / "rh.pial", points, FACES)
    one = pdmt.regions.mesh(FACES).toarray()
    assert one.sum() == 10 and not one[0, 3]
    assert_array_equal(pdmt.regions.mesh([FACES, FACES.tolist()]).toarray(), scipy.linalg.block_diag(one, one))
    # A file knows of its last vertex, which no triangle uses.
    both = pdmt.regions.mesh({"left": tmp_path / "left.gii", "right": tmp_path / "rh.pial"})
    assert_array_equal(both.toarray(), scipy.linalg.block_diag(one, 0, one, 0))
    with pytest.raises(ValueError, match="10 rows, but the data have 5.*both hemispheres"):
        along(range(5), "vertex").mt.clusters(3, adjacency=both)
    nibabel.GiftiImage(darrays=arrays[:1]).to_filename(tmp_path / "overlay.gii")
    for faces, message in (
        (FACES + 1, "count from 1"),
        (FACES / 3, "not the coordinates"),
        ([], "three vertex"),
        (tmp_path / "overlay.gii", "not an overlay"),
    ):
        with pytest.raises(ValueError, match=message):
            pdmt.regions.mesh(faces)


def test_reordered_vertices_keep_their_neighbours():
    z = xr.DataArray([5, 0, 0, 5], {"vertex": range(4)}).isel(vertex=[0, 3, 1, 2])
    assert z.mt.clusters(3, adjacency=pdmt.regions.mesh(FACES)).values.tolist() == [1, 2, 0, 0]


def test_sensors_on_a_head_are_not_joined_through_it():
    positions = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    matrix, points = pdmt.regions.sensors(positions), np.array(list(positions.values()))
    assert matrix.loc["Cz", ["C1", "C2", "FCz", "CPz"]].all() and not matrix.loc["T7", "T8"]
    assert matrix.loc["Cz"].sum() <= 8 and matrix.sum().min() >= 3
    info = mne.create_info(list(positions), 100, "eeg").set_montage("biosemi64")
    theirs, _ = mne.channels.find_ch_adjacency(info, "eeg")
    assert (theirs.toarray() > 0)[matrix.to_numpy()].mean() > 0.9
    near = pdmt.regions.sensors(points, radius=0.04).toarray()
    assert_array_equal(near, (scipy.spatial.distance.cdist(points, points) <= 0.04) & ~np.eye(64, dtype=bool))


@pytest.mark.parametrize(
    ("positions", "radius", "message"),
    [
        ([[0, 0], [0, 0], [1, 1], [0, 1]], None, "share a position"),
        ({"a": (0, 0), "b": (np.nan, 1)}, None, "no place for 'b'"),
        (np.random.default_rng(0).random((90, 3)), None, "neither in a plane nor around a head"),
        (np.random.default_rng(0).random((9, 2)), 40, "all sensors neighbours"),
        (np.random.default_rng(0).random((9, 2)), 1e-6, "no sensors neighbours"),
        (pd.DataFrame({"name": ["a"], "x": [0], "y": [1]}), None, "make the names the index"),
    ],
)
def test_bad_positions(positions, radius, message):
    with pytest.raises(ValueError, match=message):
        pdmt.regions.sensors(positions, radius)


def test_pvalues_of_unknown_side_ask_for_their_signs():
    bound = xr.DataArray([1e-6, 1e-6, 0.4, 0.7]).mt.posthoc()
    with pytest.warns(pdmt.PdmtWarning, match="opposite sign may merge"):
        bound.clusters(1)
    assert bound.clusters(1, sign=False).values.tolist() == [1, 1, 0, 0]
    assert bound.clusters(1, sign=[1, -1, 1, 1]).values.tolist() == [1, -1, 0, 0]


def test_a_mesh_has_its_hemispheres_in_the_order_of_the_data(tmp_path):
    left, right = np.array([[0, 1, 2]]), np.array([[0, 1, 2], [1, 2, 3]])
    assert_array_equal(
        pdmt.regions.mesh({"right": right, "left": left}).toarray(), pdmt.regions.mesh([left, right]).toarray()
    )
    for name, faces in (("lh.pial", left), ("rh.pial", right)):
        nibabel.freesurfer.write_geometry(tmp_path / name, np.zeros((faces.max() + 1, 3)), faces)
    with pytest.warns(pdmt.PdmtWarning, match="right hemisphere first"):
        pdmt.regions.mesh([tmp_path / "rh.pial", tmp_path / "lh.pial"])


@pytest.mark.filterwarnings("error::pdmt.PdmtWarning")
@pytest.mark.parametrize("dim", ["channel", "Sensors", "roi_id", "eegChannel", "gene"])
def test_places_that_are_only_numbered_are_no_line(dim):
    z = xr.DataArray([4.0, 4, 0], dims=dim)
    with pytest.warns(pdmt.PdmtWarning, match="only numbered"):
        z.mt.clusters(3)
    z.mt.clusters(3, adjacency={dim: "line"})
    z.rename({dim: "generation"}).mt.clusters(3)
