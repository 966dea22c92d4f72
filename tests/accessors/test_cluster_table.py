"""``cluster_table`` and its report."""

from functools import cache

import nibabel
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import pdmt

AFFINE = np.array([[-2.0, 0, 0, 20], [0, 2, 0, -10], [0, 0, 3, 0], [0, 0, 0, 1]])


@cache
def study():
    values = np.moveaxis(pdmt.simulate.voxels((14, 12, 6), n_subjects=16, pi0=1, rng=0).values, 0, -1)
    values[1:6, 1:6, 1:4] += 1.5
    values[9:13, 7:11, 1:4] -= 1.5
    images = pdmt.from_nifti(nibabel.Nifti1Image(values, AFFINE), dim="subject")
    return images.mt.permutation_test("subject", n_resamples=199, rng=0)


@cache
def result(method="cluster_mass"):
    return study().adjust(method, name="r", **({"threshold": 2.5} if method == "cluster_mass" else {}))


def row_map(*values):
    return pdmt.from_nifti(nibabel.Nifti1Image(np.array(values, float).reshape(-1, 1, 1), np.diag([2.0, 2, 2, 1])))


@pytest.mark.parametrize("method", ["cluster_mass", "tfce", "bh"])
def test_each_row_describes_its_cluster(method):
    found, bound = result(method), study().posthoc("ari")
    table, t = found.mt.cluster_table(bound=bound), found["statistic"]
    labels = found.get("r_cluster", (np.sign(t) * found["r_reject"]).mt.clusters(0, two_sided=True))
    assert set(table.index) == set(labels.values.flat) - {0} >= {1, -1}
    assert table["size"].is_monotonic_decreasing
    for label, row in table.iterrows():
        inside = labels == label
        peak = found.sel(x=row["peak_x"], y=row["peak_y"], z=row["peak_z"])
        assert (row["size"], row["volume"]) == (inside.sum(), 12 * inside.sum())
        assert_allclose(row["mass"], abs(t).where(inside).sum())
        assert row["peak_statistic"] == peak["statistic"] == np.sign(label) * abs(t).where(inside).max()
        assert row["p_adj" if method == "cluster_mass" else "peak_p_adj"] == peak["r_adj"]
        assert (row["min_true"], row["min_tdp"]) == (bound.bound(inside).min_true, bound.bound(inside).min_tdp)
    assert ("p_adj" in table) == (method == "cluster_mass")
    assert_frame_equal(found.chunk().mt.cluster_table(bound=bound), table)
    turned = found.transpose("z", "x", "y").mt.cluster_table(bound=bound)
    assert_allclose(turned.sort_values("mass").to_numpy(float), table.sort_values("mass").to_numpy(float))


def test_choosing_the_clusters():
    whole, both = result().mt.cluster_table(), result().mt.adjust("p", "holm")
    assert_frame_equal(both.mt.cluster_table("r"), whole)
    assert_frame_equal(both.mt.cluster_table(both["r_cluster"]), whole)
    assert_frame_equal(both.mt.cluster_table("r_reject"), whole[whole["reject"]])
    assert_frame_equal(both.mt.cluster_table("r", min_size=3), whole.query("size >= 3"))
    assert 0 < whole["reject"].sum() < len(whole)
    # Clusters that were not tested get no p-value.
    assert "p_adj" not in both.mt.cluster_table(both["statistic"].mt.clusters(4))
    masked = both["statistic"].mt.cluster_table(abs(both["statistic"]) > 2.5)
    assert_frame_equal(masked, whole[masked.columns])


def test_pvalues_alone_give_signs_and_peaks():
    z = row_map(45, 60, 52, -5, -6, 0.1, 0.2, 0.3)
    found = z.mt.pvalues("z").mt.adjust("holm")
    table = found.mt.cluster_table()
    assert table["peak_x"].to_dict() == {1: 2, -1: 8} and "mass" not in table
    found["p"].encoding.clear()
    with pytest.raises(ValueError, match="variable called 'statistic'"):
        found.mt.cluster_table()


def test_subpeaks_are_local_maxima_8_mm_apart():
    z = row_map(9, 4, 8, 4, 5, 7, 7, 7, 6, 6, 6, 6, 6, 5, 5.5, 4, 0, 5)
    table = z.mt.cluster_table(z.mt.clusters(3), subpeaks=3)
    assert table.filter(regex="peak.*_x").loc[1].tolist()[:3] == [0, 12, 28]
    assert table.loc[1, "subpeak2_statistic"] == 5.5
    assert table["subpeak3_x"].isna().all() and np.isnan(table.loc[2, "subpeak1_x"])
    lines = table.mt.report().to_markdown(parts="results").splitlines()
    assert len([line for line in lines if line.startswith("|")]) == 2 + 4


def test_an_atlas_on_another_grid(tmp_path):
    z = row_map(4, 9, 4, 4, 4, 0, 5)
    # Voxels of 1 mm, from right to left.
    codes = np.array([0, 0, 0, 0, 7, 7, 7, 7, 7, 7, 2, 2, 2], np.int16).reshape(-1, 1, 1)
    affine = np.diag([-1.0, 1, 1, 1]) + 12 * np.eye(4, k=3)
    nibabel.Nifti1Image(codes, affine).to_filename(path := tmp_path / "aal.nii.gz")
    for names in ({2: "left", 7: "right"}, pd.Series({"2": "left", "7": "right"})):
        table = z.mt.cluster_table(z > 3, atlas=path, names=names)
        assert table["regions"].tolist() == ["right (60%); left (40%)", "unlabelled (100%)"]
        assert table["peak_region"].iloc[0] == "left" and pd.isna(table["peak_region"].iloc[1])
    assert "atlas “aal.nii.gz”" in table.mt.report().methods
    for names, message in (({2: "left"}, "lacks the labels 7"), (list("abcdefg"), "read from label 0")):
        with pytest.raises(ValueError, match=message):
            z.mt.cluster_table(z > 3, atlas=path, names=names)
    with pytest.raises(ValueError, match="not probabilities"):
        z.mt.cluster_table(z > 3, atlas=z / 10)


def test_a_surface_needs_its_mesh_again_only_to_find_neighbours():
    mesh = pdmt.regions.mesh([[0, 1, 4], [1, 4, 5], [2, 3, 5]])
    values = np.random.default_rng(0).normal(size=(12, 6)) + np.array([3, 0, 0, 3, 3, 0])
    data = xr.DataArray(values, {"area": ("vertex", [1.0, 1, 1, 5, 1, 1])}, ["subject", "vertex"])
    test, options = data.mt.permutation_test("subject", rng=0), {"adjacency": mesh, "areas": "area"}
    table = test.adjust("cluster_size", **options).mt.cluster_table(atlas=list("aabbcc"))
    assert table[["size", "area", "regions"]].values.tolist() == [[1, 5, "b (100%)"], [2, 2, "a (50%); c (50%)"]]
    enhanced = test.adjust("tfce", **options)
    assert_array_equal(enhanced.mt.cluster_table(adjacency=mesh)["area"], [5, 2])
    with pytest.raises(ValueError, match="Give the same adjacency= here"):
        enhanced.mt.cluster_table()
    with pytest.raises(ValueError, match="computed with other neighbours"):
        enhanced.mt.cluster_table(adjacency="line")


def test_one_contrast_of_several_meets_the_bound_of_all():
    t = study().results["statistic"]
    z = xr.concat([t, t / 2], pd.Index(["u", "v"], name="contrast"))
    bound, labels = z.mt.pvalues("z").mt.posthoc(), z.mt.clusters(2.5)
    whole = z.mt.cluster_table(labels, bound=bound)
    part = z.sel(contrast="v").mt.cluster_table(labels.sel(contrast="v"), bound=bound)
    assert_frame_equal(part, whole.query("peak_contrast == 'v'")[part.columns])
    with pytest.raises(ValueError, match="bound is for contrast='u'"):
        z[1].mt.cluster_table(labels[1], bound=z[0].mt.pvalues("z").mt.posthoc())
    with pytest.raises(ValueError, match="several contrasts"):
        z.mt.cluster_table(labels[0].drop_vars("contrast"))


def test_a_result_that_was_cut_or_edited_says_so():
    with pytest.warns(pdmt.PdmtWarning, match="cut along 'x'"):
        assert "a part of the map" in str(result().isel(x=slice(4)).mt.cluster_table().mt.report())
    with pytest.warns(pdmt.PdmtWarning, match="changed or masked"):
        assert "may not apply" in result().where(result()["x"] > 14).mt.cluster_table().mt.report().methods
    table = result().mt.cluster_table()
    assert "may not apply" not in str(table.sort_values("mass").mt.report())
    assert "may not apply" in table.assign(p_adj=0.001).mt.report().methods
    assert "Rows were filtered" in str(table.head(1).mt.report())


def test_the_report_says_how_the_labels_were_formed():
    t, bound = result()["statistic"], study().posthoc("ari")
    labels = t.mt.clusters(3.1, two_sided=True, connectivity=3)
    for table in (t.mt.cluster_table(labels), result().assign(own=labels).mt.cluster_table("own")):
        text = table.mt.report().methods
        assert "above 3.1" in text and "below −3.1" in text and "26-connectivity" in text
    assert "bound of at least 0.8" in t.mt.cluster_table(bound.clusters(0.8)).mt.report().methods
    edited = labels.copy(data=labels.where(labels["x"] > 14, 0))
    assert "clusters that we supplied" in t.mt.cluster_table(edited).mt.report().methods


def test_the_report_keeps_the_claims_apart(tmp_path):
    table = result().mt.cluster_table(bound=study().posthoc("ari", alpha=0.1))
    report = table.mt.report()
    for words in ("|t| > 2.5", "6-connectivity", "at 0.05", "90% confidence", "two guarantees"):
        assert words in report.methods
    assert "Volume (mm³)" in str(report) and "Peak x (mm)" in str(report)
    assert any("Bullmore" in each for each in report.references) and any(
        "Rosenblatt" in each for each in report.references
    )
    report.to_excel(tmp_path / "clusters.xlsx")
    assert_allclose(pd.read_excel(tmp_path / "clusters.xlsx", engine="openpyxl")["Mass"][: len(table)], table["mass"])
    table.to_parquet(tmp_path / "clusters.parquet")
    assert str(pd.read_parquet(tmp_path / "clusters.parquet").mt.report()) == str(report)
    assert "need not hold for the clusters" in result("bh").mt.cluster_table().mt.report().methods
    z = row_map(4, 0)
    assert "were not tested" in z.mt.cluster_table(z > 3).mt.report().methods
    empty = z.mt.cluster_table(z > 9, subpeaks=1, atlas=z)
    assert empty.empty and "no cluster to list" in str(empty.mt.report())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: study().results.mt.cluster_table(), "no result of adjust"),
        (lambda: result().mt.adjust("p", "bh").mt.cluster_table(), "several results"),
        (lambda: result()["r_reject"].mt.cluster_table(), "whole result"),
        (lambda: result().drop_vars("r_cluster").mt.cluster_table(), "has lost its _cluster"),
        (lambda: result().mt.cluster_table("statistic"), "whole numbers or a mask"),
        (lambda: result().mt.cluster_table(3.1), "z.mt.clusters"),
        (lambda: result().mt.cluster_table(bound="ari"), "what .posthoc"),
        (lambda: result().mt.cluster_table(names=["a"]), "Give atlas= too"),
        (lambda: result().mt.cluster_table(connectivity=3), "other neighbours"),
        (lambda: result().mt.cluster_table(result()["r_cluster"] * 2, connectivity=3), "holds labels already"),
        (lambda: result().drop_vars("affine").mt.cluster_table(subpeaks=1), "millimetres"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", ["cluster_mass", "tfce"])
def test_a_table_with_bounds_says_each_thing_once(method):
    report = result(method).mt.cluster_table(bound=study().posthoc("linear")).mt.report()
    assert report.methods.count("one-sample t test") == report.methods.count("sign flips") == 1
    assert "matter for a post hoc bound" not in report.to_html()
    assert "matter for a post hoc bound" in result(method).mt.cluster_table().mt.report().methods


def test_the_report_of_a_cut_cluster_claims_nothing_of_the_part():
    with pytest.warns(pdmt.PdmtWarning, match="cut along"):
        report = result().sel(z=6).mt.cluster_table().mt.report()
    assert "may lie outside the part shown" in report.methods and "The table is for z “6.0”" in str(report)


def test_the_table_of_one_contrast_names_it():
    z = row_map(0, 4, 5, 0).expand_dims(contrast=["age", "sex"]).sel(contrast="sex")
    assert "The table is for contrast “sex”" in str(z.mt.cluster_table(z.mt.clusters(3)).mt.report())


@pytest.mark.parametrize(("method", "unit"), [("cluster_mass", "cluster"), ("tfce", "region")])
def test_a_list_of_voxels_calls_none_of_them_rejected(method, unit):
    text = str(result(method).mt.report())
    assert f"In a significant {unit}" in text and "Rejected" not in text and "rejected test" not in text


def test_a_peak_has_the_number_that_its_vertex_has_in_its_file():
    left, right = (
        nibabel.GiftiImage(darrays=[nibabel.gifti.GiftiDataArray(np.float32(each))]) for each in ([0, 5, 0], [0, 0, 4])
    )
    z = pdmt.from_surface({"left": left, "right": right})
    table = z.mt.cluster_table((z > 3).cumsum("vertex") * (z > 3))
    assert table[["peak_vertex", "peak_vertex_in_hemisphere"]].to_numpy().tolist() == [[1, 1], [5, 2]]


def test_areas_leave_the_mass_as_it_was_tested():
    areas = xr.full_like(result()["x"], 5.0)
    table = result().mt.cluster_table(areas=areas)
    assert_allclose(table[["mass", "area"]], result().mt.cluster_table()[["mass", "size"]] * [1, 5])
    assert "times area" not in str(table.mt.report())
    data = xr.DataArray(np.random.default_rng(0).normal(3, size=(12, 4)), {"area": ("t", [2.0] * 4)}, ["subject", "t"])
    weighted = data.mt.permutation_test("subject", rng=0).adjust("cluster_mass", areas="area")
    assert_allclose(weighted.mt.cluster_table(areas="area")["mass"], 2 * weighted["statistic"].sum())
    with pytest.raises(ValueError, match="computed with other areas"):
        weighted.mt.cluster_table(areas=[1, 2, 3, 4])


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("join", "lon", "values", "spans"),
    [
        ("line", [330, 340, 350, 0, 10, 20], [0, 5, 5, 5, 0, 5], [[340, 0], [20, 20]]),
        ("ring", [0, 60, 120, 180, 240, 300], [5, 5, 0, 5, 0, 5], [[300, 60], [180, 180]]),
        ("ring", [0, 60, 120, 180, 240, 300], [5] * 6, [[0, 300]]),
        ("ring", [0, 60, 120, 180, 240, 300], [0] * 6, []),
    ],
)
def test_a_span_across_the_meridian(join, lon, values, spans, step):
    z = xr.DataArray(values, {"lon": lon})[::step]
    table = z.mt.cluster_table(z.mt.clusters(3, adjacency={"lon": join}))
    assert table[["from_lon", "to_lon"]].to_numpy().tolist() == spans


def test_the_report_says_which_map_was_thresholded():
    z = row_map(-8, -8, 0, 8, 3)
    for other, words in ((-z, "a value below −4."), (abs(z), "an absolute value above 4."), (2 * z, "in another map")):
        assert words in z.mt.cluster_table(other.mt.clusters(4)).mt.report().methods
