"""Draws docs/images/overview.png from the motor map that ships with nilearn.

python -m benchmarks.studies.overview
"""

from pathlib import Path

import matplotlib.pyplot as plt
from nilearn.datasets import MNI152_FILE_PATH

import pdmt
from tests.support.motor import MOTOR_MAP

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "overview.png"


def main() -> None:
    z = pdmt.from_nifti(MOTOR_MAP, mask="nonzero").rename("z score")
    p = z.mt.pvalues("z")
    result = p.mt.adjust("bh")

    plt.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    figure, axes = plt.subplot_mosaic("ab;ac", figsize=(10, 4.8), width_ratios=[1.4, 1], layout="constrained")
    figure.get_layout_engine().set(wspace=0.06, hspace=0.06)
    result.mt.plot.map(z, background=MNI152_FILE_PATH, ax=axes["a"])
    result.mt.plot.thresholds(ax=axes["b"])
    axes["b"].legend(
        loc="lower left",
        bbox_to_anchor=(0, 0.1),
        fontsize="small",
        labels=["Discoveries", "Critical values"],
        handles=axes["b"].get_legend().legend_handles,
    )
    p.mt.posthoc("ari").plot(ax=axes["c"]).set_ylabel("FDP, at most")
    figure.savefig(PICTURE, dpi=140, metadata={"Software": None})


if __name__ == "__main__":
    main()
