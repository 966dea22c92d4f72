"""From the files of a group study to its result, on nilearn's 2 mm brain mask."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import nibabel
import numpy as np
from nilearn.datasets import load_mni152_brain_mask
from nilearn.masking import apply_mask

import pdmt
from benchmarks.harness import Case

TITLE = "Image files"
_N_SUBJECTS, _N_DISTINCT = 100, 20


def write_study(folder: Path, mask: nibabel.Nifti1Image) -> list[Path]:
    """Each file stands for several subjects, which spares the disk and costs the same to read."""
    rng, inside = np.random.default_rng(0), mask.get_fdata() > 0
    paths = [folder / f"{number}.nii" for number in range(_N_DISTINCT)]
    for path in paths:
        nibabel.Nifti1Image(rng.standard_normal(inside.shape, np.float32) * inside, mask.affine).to_filename(path)
    return paths * (_N_SUBJECTS // _N_DISTINCT)


def cases() -> Iterator[Case]:
    mask = load_mni152_brain_mask(resolution=2)
    with tempfile.TemporaryDirectory() as folder:
        paths = write_study(Path(folder), mask)
        yield Case(
            "`from_nifti`, 100 files of a 2 mm brain",
            lambda: pdmt.from_nifti(paths, mask=mask),
            "nilearn's `apply_mask`",
            lambda: apply_mask(paths, mask),
            no_more_memory_than_peer=True,
        )
        yield Case(
            "From those files to `maxt`, 999 draws",
            lambda: pdmt.from_nifti(paths, mask=mask).mt.permutation_test("subject", rng=0).adjust("maxt"),
            most_megabytes=600,
        )
