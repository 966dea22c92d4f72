"""Clusters and TFCE. A study errs if it rejects a cluster, or a region, that holds no signal at all."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import scipy
import xarray as xr

import pdmt
from benchmarks.audit.trial import ALPHA, Outcome, Scenario

SHAPE = (8, 10)
# Studies that share a test share its rearrangements too, so each test takes only so many.
_STUDIES_PER_TEST = 50
_SENSORS = {"a": pdmt.regions.sensors(np.random.default_rng(0).random((SHAPE[0], 2))), "b": "ring"}
_AREAS = xr.DataArray(np.linspace(0.2, 3, SHAPE[1]), dims="b")


@dataclass(frozen=True)
class _World:
    """Smooth noise on 8 × 10 features. Any signal lies in the first two columns."""

    setting: str
    n_subjects: int = 12
    design: dict[str, Any] = field(default_factory=dict)
    # For each subject: the mean in the columns with signal, the mean everywhere, and the SD.
    effect: Any = 0.0
    nuisance: Any = 0.0
    scale: Any = 1.0
    is_skewed: bool = False
    share_missing: float = 0.0

    def images(self, n_studies: int, rng: np.random.Generator) -> xr.DataArray:
        noise = scipy.ndimage.gaussian_filter(rng.normal(size=(n_studies, *SHAPE, self.n_subjects)), (0, 1, 1, 0))
        noise /= noise.std()
        values = (np.exp(noise) if self.is_skewed else noise) * self.scale + self.nuisance
        values[:, :, :2] += self.effect
        values[rng.random(values.shape) < self.share_missing] = np.nan
        return xr.DataArray(values, dims=["study", "a", "b", "subject"])


def _simulate(method: str, options: dict[str, Any], world: _World, runs: int, rng: np.random.Generator) -> Outcome:
    has_signal = xr.DataArray((np.arange(SHAPE[1]) < 2) & np.any(world.effect), dims="b")
    losses, powers = [], []
    for start in range(0, runs, _STUDIES_PER_TEST):
        images = world.images(min(_STUDIES_PER_TEST, runs - start), rng)
        test = images.mt.permutation_test("subject", n_resamples=39, rng=rng, **world.design)
        within = [dim for dim in test.results.dims if dim != "study"]
        result = test.adjust(method, alpha=ALPHA, dim=within, name="r", **options)
        if method == "tfce":
            # The region that supports a score is all that it is connected with at any height.
            adjacency = {"study": None, **options.get("adjacency", {})}
            regions = result["r_score"].mt.clusters(0, two_sided=True, adjacency=adjacency)
        else:
            regions = result["r_cluster"]
        is_false = result["r_reject"] & ~regions.isin(np.unique(regions.where(has_signal, 0)))
        losses += is_false.any(within).to_numpy().tolist()
        powers += result["r_reject"].isel(b=slice(2)).mean(within).to_numpy().tolist()
    record = result.mt.summary().loc["r"]
    return Outcome.of(record, losses, powers if has_signal.any() else None)


def scenarios() -> Iterator[Scenario]:
    halves, thirds, few = np.arange(12) % 2, list("uvw" * 4), (np.arange(30) < 10) * 1
    age = np.linspace(-1, 1, 30) + few
    no_signal, signal = _World("12 smooth maps, no signal"), _World("12 smooth maps, signal in a fifth", effect=0.8)
    skewed = _World("two groups of 6, lognormal noise, no signal", design={"x": halves}, is_skewed=True)
    pairs = _World("all pairs of three groups of 4, no signal", design={"x": thirds, "contrasts": "pairwise"})
    welch = _World("Welch, 10 against 20, SD ratio 3, no signal", 30, {"x": few, "equal_var": False}, scale=1 + 2 * few)
    adjusted = _World("30 subjects, a confounder, no signal", 30, {"x": few, "covariates": age}, nuisance=2 * age)
    gaps = _World("12 maps, 5% missing, no signal", design={"nan_policy": "omit"}, share_missing=0.05)
    loose, on_graph = {"threshold_p": 0.05}, {"adjacency": _SENSORS, "areas": _AREAS}
    for method, options, world in (
        ("cluster_size", loose, no_signal),
        ("cluster_size", loose | on_graph, skewed),
        ("cluster_mass", loose, signal),
        ("cluster_mass", loose | on_graph, _World("F on three groups of 4, no signal", design={"x": thirds})),
        ("cluster_mass", {"threshold_p": 0.005}, welch),
        ("cluster_mass", loose, gaps),
        ("tfce", {}, no_signal),
        ("tfce", on_graph, signal),
        ("tfce", {}, pairs),
        ("tfce", {}, adjusted),
    ):
        typed = ", ".join(f"{name}={value if np.isscalar(value) else '...'}" for name, value in options.items())
        simulate = partial(_simulate, method, options, world)
        yield Scenario("adjust", method, world.setting, simulate, options=typed, dependent=True)
