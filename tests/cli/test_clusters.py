"""``pdmt clusters``."""

from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest

import pdmt


def save(name, values):
    nibabel.Nifti1Image(values.astype(np.float32), np.diag([2.0, 2.0, 2.0, 1.0])).to_filename(name)


@pytest.fixture
def z(run):
    """A positive cube of 27 voxels and a negative one of 8, in faint noise, with one slab outside the brain."""
    values = np.random.default_rng(0).uniform(-1, 1, (10, 10, 10))
    values[1:4, 1:4, 1:4] += 7
    values[6:8, 6:8, 6:8] -= 7
    values[9] = 0
    save("z.nii.gz", values)
    save("mask.nii.gz", values != 0)
    return values


@pytest.mark.parametrize(("side", "sizes"), [("two-sided", [27, 8]), ("greater", [27])])
def test_each_side(run, z, side, sizes):
    assert run(f"clusters z.nii.gz --threshold 3.1 --alternative {side} -o out.csv") == (0, "", "")
    table = pd.read_csv("out.csv")
    assert table["size"].tolist() == table["min_true"].tolist() == sizes


def test_it_gives_what_the_library_gives(run, z):
    save("atlas.nii", np.indices(z.shape)[0] // 5 + 1)
    Path("names.csv").write_text("id,name\n1,Left\n2,Right\n")
    image = pdmt.from_nifti("z.nii.gz", mask="mask.nii.gz")
    bound, labels = image.mt.pvalues("z").mt.posthoc("ari", alpha=0.1), image.mt.clusters(2, two_sided=True)
    table = image.mt.cluster_table(labels, bound=bound, atlas="atlas.nii", names={1: "Left", 2: "Right"})
    done = run("clusters z.nii.gz --threshold 2 --alpha 0.1 --mask mask.nii.gz --atlas atlas.nii --names names.csv")
    assert done == (0, f"{table.mt.report()}\n", "") and "Right" in done.out and "above 2" in done.out


def test_the_table_comes_back_from_its_workbook(run, z):
    for ending in ("xlsx", "parquet"):
        assert run(f"clusters z.nii.gz --threshold 3.1 -o out.{ending}") == (0, "", "")
    assert pdmt.read_table("out.xlsx").mt.report().methods == pdmt.read_table("out.parquet").mt.report().methods


def test_a_thresholded_map_needs_its_mask(run, z):
    save("cut.nii", np.where(z > 3.1, z, 0))
    status, _, err = run("clusters cut.nii --threshold 3.1")
    assert status == 1 and "thresholded" in err and "--mask" in err
    assert run("clusters cut.nii --threshold 3.1 --mask mask.nii.gz").status == 0


@pytest.mark.parametrize("zmap", ["genes.csv", "gone.nii", "series.nii", "zeros.nii"])
def test_what_is_no_z_map(run, z, zmap):
    save("series.nii", np.stack([z, z], axis=-1))
    save("zeros.nii", 0 * z)
    status, out, err = run(f"clusters {zmap} --threshold 3.1")
    assert (status, out) == (1, "") and err.splitlines()[-1].startswith("pdmt: error: ") and "TRACEBACK" not in err


def test_other_statistics_do_not_pass_for_z(run, z):
    marked = nibabel.load("z.nii.gz")
    marked.to_filename("tstat1.nii")
    status, _, err = run("clusters tstat1.nii --threshold 3.1")
    assert status == 0 and "name suggests another map" in err
    marked.header["descrip"] = "SPM{T_[11.0]} - contrast 1"
    marked.to_filename("spm.nii")
    marked.header["descrip"] = ""
    marked.header.set_intent("t test", (11,))
    marked.to_filename("t.nii")
    save("corrp.nii", np.abs(np.tanh(z)))
    for path, words in (("spm.nii", "SPM{T_[11.0]}"), ("t.nii", "t test"), ("corrp.nii", "from 0 to 1")):
        status, _, err = run(f"clusters {path} --threshold 3.1")
        assert status == 1 and words in err
    marked.header.set_intent("z score")
    marked.to_filename("tstat1.nii")
    assert run("clusters tstat1.nii --threshold 3.1 -o out.csv") == (0, "", "")
