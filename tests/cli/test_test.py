"""``pdmt test``."""

import numpy as np
import pandas as pd
import pytest

import pdmt


@pytest.fixture
def trial(run):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"arm": ["low", "placebo", "high"] * 8, "dose": [10, 0, 20] * 8, "sex": list("ffmm") * 6})
    table[["pain", "sleep, h", "age"]] = rng.normal(size=(24, 3))
    table.to_csv("trial.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("flags", "design", "method"),
    [
        ("--x sex", {"x": "sex"}, "bh"),
        (
            "--x arm --features pain --covariates age,sex",
            {"x": "arm", "features": ["pain"], "covariates": ["age", "sex"]},
            "holm",
        ),
        ("--x dose --contrasts control --control 10", {"x": "dose", "contrasts": "control", "control": 10}, "dunnett"),
        (
            "--x arm --features pain,age --contrasts pairwise --equal-var false",
            {"x": "arm", "features": ["pain", "age"], "contrasts": "pairwise", "equal_var": False},
            "tukey",
        ),
        ("--x sex --ranks true --alternative less", {"x": "sex", "ranks": True, "alternative": "less"}, "by"),
        ("--x sex --features pain --blocks arm", {"x": "sex", "features": ["pain"], "blocks": "arm"}, "bh"),
    ],
)
def test_it_gives_what_the_library_gives(run, trial, flags, design, method):
    expected = trial.mt.test(**design).adjust(method)
    assert run(f"test trial.csv {flags} --method {method} -o out.parquet") == (0, "", "")
    pd.testing.assert_frame_equal(pdmt.read_table("out.parquet"), expected)


def test_the_paragraph_survives_the_workbook(run, trial):
    assert run("test trial.csv --x arm --contrasts pairwise -o out.xlsx --features", "sleep, h") == (0, "", "")
    expected = trial.mt.test("arm", features=["sleep, h"], contrasts="pairwise").adjust()
    assert pdmt.read_table("out.xlsx").mt.report().methods == expected.mt.report().methods


def test_csv_names_each_feature_and_contrast(run, trial):
    lines = run("test trial.csv --x arm --features pain --contrasts control --control placebo -o -").out.splitlines()
    assert [line.split(",")[:2] for line in lines] == [
        ["feature", "contrast"],
        ["pain", "high - placebo"],
        ["pain", "low - placebo"],
    ]


def test_a_group_called_na_is_pointed_out(run, trial):
    text = trial.assign(sex=["NA", "NA", *trial["sex"][2:]]).to_csv(index=False)
    assert "--na-values 'NA'" in run("test - --x sex", stdin=text).err
    assert (
        run("test - --x sex --features pain --na-values NA -o -", stdin=text).out.splitlines()[1].startswith("pain,22,")
    )
