"""Maps that are read as something that they are not."""

import nibabel
import numpy as np
import pytest

import pdmt

pytestmark = pytest.mark.filterwarnings("error::pdmt.PdmtWarning")
Z = np.random.default_rng(0).normal(size=(10, 10, 10)) + 8 * (np.arange(10) < 3)


def saved(path, values=Z, descrip="", intent=None):
    image = nibabel.Nifti1Image(values.astype(np.float32), np.eye(4))
    image.header["descrip"] = descrip
    if intent is not None:
        image.header.set_intent(*intent)
    image.to_filename(path)
    return path


@pytest.mark.parametrize("mask", [None, "nonzero"])
@pytest.mark.parametrize(
    ("name", "header", "words"),
    [
        ("spmT_0001.nii", {}, "name suggests another map"),
        ("sub-1_stat-t_statmap.nii.gz", {}, "name suggests another map"),
        ("a.nii", {"descrip": "SPM{T_[11.0]} - contrast 1"}, "header says 'SPM"),
        ("a.nii", {"intent": ("t test", (11,))}, "header says 't test'"),
    ],
)
def test_a_t_map_does_not_pass_for_z(name, header, words, mask, tmp_path):
    t = pdmt.from_nifti(saved(tmp_path / name, **header), mask=mask)
    for same in (t, t[2:], t.chunk()):
        with pytest.warns(pdmt.PdmtWarning, match=words):
            same.mt.pvalues("z")
    t.mt.pvalues("t", df=11), (t * 0.9).mt.pvalues("z"), t.drop_encoding().mt.pvalues("z")
    t.to_netcdf(tmp_path / "t.nc")


def test_z_maps_pass(tmp_path):
    for path in (saved(tmp_path / "zstat1.nii"), saved(tmp_path / "tstat1.nii", intent=("z score",))):
        pdmt.from_nifti(path).mt.pvalues("z")


@pytest.mark.parametrize("name", ["a_tfce_corrp_tstat1.nii.gz", "a_vox_p_fstat2.nii"])
def test_one_minus_p_of_randomise(name, tmp_path):
    flipped = pdmt.from_nifti(saved(tmp_path / name, np.random.default_rng(0).random(Z.shape)))
    for verb in (flipped.mt.adjust, flipped.mt.posthoc):
        with pytest.warns(pdmt.PdmtWarning, match="FSL's maps of 1 - p"):
            verb()
    (1 - flipped).mt.adjust(), flipped.mt.adjust(scale="p")
    with pytest.warns(pdmt.PdmtWarning, match="from 0 to 1"):
        flipped.drop_encoding().mt.pvalues("z")


def test_a_thresholded_map(tmp_path):
    cut, whole = saved(tmp_path / "cut.nii", Z * (Z > 3.1)), pdmt.from_nifti(saved(tmp_path / "z.nii"))
    for z in (pdmt.from_nifti(cut, mask="nonzero"), whole.where(abs(whole) > 2)):
        with pytest.warns(pdmt.PdmtWarning, match="seems thresholded"):
            z.mt.pvalues("z")
    region = saved(tmp_path / "region.nii", np.indices(Z.shape)[2] < 3)
    pdmt.from_nifti(tmp_path / "z.nii", mask=region).mt.pvalues("z")
