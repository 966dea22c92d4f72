"""Designs as a user gives them, each beside the matrix and the contrasts that it stands for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.oracles.designs import dummies

N = 24
_GENERATOR = np.random.default_rng(5)
PEOPLE = pd.DataFrame(
    {
        "two": np.where(np.arange(N) % 8 < 3, "ctl", "drug"),
        "three": list("abcabcab" * 3),
        "age": _GENERATOR.normal(50, 10, N),
        "sex": _GENERATOR.permutation(["f", "m"] * (N // 2)),
        "site": np.arange(N) // 8 * 10,
        "pair": np.arange(N) // 2,
        "visit": np.arange(N) % 2,
        "family": np.arange(N) // 2 % 3 == 0,
    }
)


class Spelt(NamedTuple):
    arguments: dict
    matrix: np.ndarray
    contrasts: list
    groups: np.ndarray | None = None


def _spelt(arguments, columns, *contrasts):
    parts = [dummies(PEOPLE[each]) if isinstance(each, str) else np.asarray(each, float) for each in columns]
    matrix = np.column_stack(parts)
    padded = [np.pad(each, ((0, 0), (0, matrix.shape[1] - each.shape[1]))) for each in map(np.atleast_2d, contrasts)]
    return Spelt(
        arguments, matrix, padded, None if arguments.get("equal_var", True) else PEOPLE[arguments["x"]].to_numpy()
    )


AGE, ONES, ALL = PEOPLE["age"], np.ones(N), [[-1, 1, 0], [-1, 0, 1]]
PAIRS, WELCH = [*ALL, [0, -1, 1]], {"equal_var": False}
DRUG, MALE = PEOPLE["two"] == "drug", PEOPLE["sex"] == "m"
DESIGNS = {
    "one sample": _spelt({}, [ONES], [1]),
    "one sample, covariate": _spelt({"covariates": "age"}, [ONES, AGE - AGE.mean()], [1]),
    "two groups": _spelt({"x": "two", "alternative": "less"}, ["two"], [-1, 1]),
    "covariates": _spelt({"x": "two", "covariates": ["age", "sex"]}, ["two", AGE, "sex"], [-1, 1]),
    "slope": _spelt({"x": "age", "blocks": "site", "alternative": "greater"}, [AGE, "site"], [1]),
    "F": _spelt({"x": "three", "covariates": "age"}, ["three", AGE], ALL),
    "pairs": _spelt({"x": "visit", "blocks": "pair"}, ["visit", "pair"], [-1, 1]),
    "F in blocks": _spelt({"x": "three", "blocks": "site", "covariates": "age"}, ["three", "site", AGE], ALL),
    "pairwise": _spelt({"x": "three", "contrasts": "pairwise"}, ["three"], *PAIRS),
    "control": _spelt(
        {"x": "three", "contrasts": "control", "control": "b", "covariates": "age", "alternative": "greater"},
        ["three", AGE],
        [1, -1, 0],
        [0, -1, 1],
    ),
    "Welch": _spelt({"x": "two", **WELCH}, ["two"], [-1, 1]),
    "Welch, covariate": _spelt(
        {"x": "two", "covariates": "age", "alternative": "less", **WELCH}, ["two", AGE], [-1, 1]
    ),
    "Welch, blocks": _spelt({"x": "two", "blocks": "site", **WELCH}, ["two", "site"], [-1, 1]),
    "Welch's F": _spelt({"x": "three", **WELCH}, ["three"], ALL),
    "Welch's F, covariate": _spelt({"x": "three", "covariates": "age", **WELCH}, ["three", AGE], ALL),
    "Games–Howell": _spelt({"x": "three", "contrasts": "pairwise", **WELCH}, ["three"], *PAIRS),
    "interaction": _spelt(
        {"design": "~ two * sex + age", "contrasts": "sex:two"}, [DRUG & MALE, "two", "sex", AGE], [1]
    ),
    "intercept": _spelt({"design": "~ age", "contrasts": "Intercept"}, [ONES, AGE], [1]),
    "t and F": _spelt(
        {"design": "~ 0 + three + age", "contrasts": {"mix": "(a + b) / 2 - c", "any": "b - a, c - a", "age": "age"}},
        ["three", AGE],
        [0.5, 0.5, -1],
        ALL,
        [0, 0, 0, 1],
    ),
    "table": _spelt(
        {"design": pd.get_dummies(PEOPLE["three"]).assign(years=AGE, one=1), "contrasts": [1, -1, 0, 0, 0]},
        ["three", AGE],
        [1, -1, 0],
    ),
}


def outcomes(share_missing, n_features=6, seed=0):
    generator = np.random.default_rng(seed)
    y = generator.normal(size=(N, n_features)) * (1 + DRUG.to_numpy()[:, None]) + 0.02 * AGE.to_numpy()[:, None]
    return np.where(generator.random(y.shape) < share_missing, np.nan, y)


def table_of(y):
    """The table, and the keyword that names its features."""
    features = pd.DataFrame(y).add_prefix("y")
    return PEOPLE.join(features), {"features": list(features)}
