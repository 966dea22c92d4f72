"""Draws docs/images/forest.png from a simulated trial.

python -m benchmarks.studies.forest
"""

from pathlib import Path

import numpy as np
import pandas as pd

import pdmt  # noqa: F401

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "forest.png"
ARMS = ["Placebo", "Low dose", "High dose"]
# The true mean in each arm, in points of a scale whose standard deviation is 8.
MEANS = {"Pain": [40, 36, 32], "Fatigue": [40, 38, 35], "Sleep problems": [40, 40, 40]}


def main() -> None:
    rng, arms = np.random.default_rng(0), np.repeat(np.arange(3), 60)
    trial = pd.DataFrame({outcome: rng.normal(np.take(means, arms), 8) for outcome, means in MEANS.items()})
    trial["arm"] = pd.Categorical.from_codes(arms, ARMS)
    ax = trial.mt.test("arm", contrasts="control").intervals("bonferroni").mt.plot.forest()
    ax.set_xlabel("Difference in means (points)")
    ax.figure.savefig(PICTURE, dpi=120, metadata={"Software": None})


if __name__ == "__main__":
    main()
