"""Permutation tests, from the raw data to the result: each of our calls includes ``permutation_test`` itself."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
import sanssouci
import xarray as xr

import pdmt
from benchmarks.harness import Case

TITLE = "Resampling"
N_SAMPLES, N_DRAWS = 30, 1000
GROUPS = np.arange(N_SAMPLES) % 2
# sanssouci's time is linear in the draws, so it makes only this many.
_PEER_DRAWS = 50


def _images(shape: tuple[int, ...], x: np.ndarray | None = None) -> xr.DataArray:
    """Smooth noise, with signal in a twentieth of the voxels: for every sample, or where x is 1."""
    images = pdmt.simulate.voxels(shape, n_subjects=N_SAMPLES, rng=0)
    return images if x is None else images + ~images["is_null"] * xr.DataArray(2 * x - 1, dims="subject")


def _ours(images: xr.DataArray, method: str, n_draws: int = N_DRAWS, design: Any = None, **options: Any) -> Any:
    test = images.mt.permutation_test("subject", n_resamples=n_draws - 1, rng=0, **(design or {}))
    return (test.adjust if method in ("maxt", "minp") else test.posthoc)(method, **options)


def _products(matrix: np.ndarray) -> None:
    """Signs times data in double precision, on every core, into one buffer so that no time goes on fresh memory."""
    buffer = np.empty((50, matrix.shape[1]))
    for signs in np.random.default_rng(0).choice([-1.0, 1.0], (N_DRAWS // 50, 50, N_SAMPLES)):
        np.matmul(signs, matrix, out=buffer)


def _sanssouci(matrix: np.ndarray) -> float:
    null = sanssouci.get_permuted_p_values_one_sample(matrix, B=_PEER_DRAWS, seed=0)
    return np.quantile(sanssouci.get_pivotal_stats(null), 0.05)


def cases() -> Iterator[Case]:
    images, large = _images((50, 40, 25)), _images((100, 100, 50))
    matrix = images.to_numpy().reshape(N_SAMPLES, -1)
    products = {"peer_name": "the bare matrix products", "peer": partial(_products, matrix)}
    linear, size = partial(_ours, images, "linear"), "30 × 50,000 × 1,000 draws"
    yield Case(
        f"Linear calibration, step-down, {size}",
        linear,
        "sanssouci (single-step)",
        partial(_sanssouci, matrix),
        peer_scale=N_DRAWS / _PEER_DRAWS,
        times_as_fast=60,
        most_megabytes=150,
    )
    yield Case(f"Linear calibration, step-down, {size}", linear, **products, within_times=3)
    yield Case(f"Linear calibration, single-step, {size}", partial(linear, step_down=False), **products, within_times=3)
    yield Case(
        f"Step-down maxT, {size}",
        partial(_ours, images, "maxt"),
        "MNE's `permutation_t_test` (single-step)",
        partial(mne.stats.permutation_t_test, matrix, N_DRAWS, verbose=False),
        times_as_fast=3,
        most_megabytes=150,
    )
    grouped = _images((50, 40, 25), GROUPS)
    for title, method in (("Linear calibration", "linear"), ("Step-down maxT", "maxt")):
        yield Case(f"{title}, 10,000 draws", partial(_ours, images, method, 10_000), most_megabytes=150)
        yield Case(f"{title}, 500,000 features", partial(_ours, large, method), tenth=partial(_ours, images, method))
        for name, equal_var in (("two samples", True), ("Welch", False)):
            design = {"x": GROUPS, "equal_var": equal_var}
            target = 10 if (method, name) == ("linear", "Welch") else None
            ours = partial(_ours, grouped, method, design=design)
            yield Case(f"{title}, {name}", ours, **products, within_times=target, most_megabytes=150)
    for title, method, target in (
        ("Beta calibration", "beta", 15),
        ("Balanced calibration", "balanced", 12),
        ("minP", "minp", 12),
    ):
        ours = partial(_quietly, images, method)
        yield Case(f"{title}, {size}", ours, **products, within_times=target, most_megabytes=150)


def _quietly(images: xr.DataArray, method: str) -> None:
    """minP warns that it needs more draws for so many tests."""
    with warnings.catch_warnings(action="ignore"):
        _ours(images, method)
