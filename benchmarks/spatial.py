"""Clusters and TFCE on nilearn's 2 mm brain mask: 30 subjects, two-sided. Our calls include ``permutation_test``."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
import scipy
import tfce
import xarray as xr
from nilearn import datasets, maskers, mass_univariate, surface

import pdmt
from benchmarks.harness import Case
from pdmt._threads import usable_cores
from pdmt.spatial._graph import Graph, Lattice
from pdmt.spatial._tfce import Enhancement

TITLE = "Clusters and TFCE"
N_SUBJECTS, N_DRAWS = 30, 1000
# |t| at a two-sided p of 0.001.
_THRESHOLD = float(scipy.stats.t.isf(0.0005, N_SUBJECTS - 1))
# As many as one job of pdmt holds.
_N_MAPS = 16
_SIZE = "235,375 voxels"


def _volumes(inside: np.ndarray) -> Iterator[np.ndarray]:
    """Noise with a FWHM of 7 mm and a variance near 1, and one region of signal."""
    rng = np.random.default_rng(0)
    for _ in range(N_SUBJECTS):
        volume = 12 * scipy.ndimage.gaussian_filter(rng.standard_normal(inside.shape, np.float32), 1.5)
        volume[30:38, 40:48, 40:48] += 1
        yield np.where(inside, volume, np.float32(np.nan))


def _t_maps(matrix: np.ndarray) -> np.ndarray:
    means = np.random.default_rng(0).choice([-1.0, 1.0], (_N_MAPS, N_SUBJECTS)) @ matrix / N_SUBJECTS
    return means / np.sqrt(((matrix**2).mean(axis=0) - means**2) / (N_SUBJECTS - 1))


def _matrix_of(graph: Graph) -> Any:
    upper = scipy.sparse.csr_matrix((np.ones(graph.ends.size, np.int8), graph.edges), shape=(graph.n_nodes,) * 2)
    return upper + upper.T


def _per_draw(title: str, graph: Graph, maps: np.ndarray, on_grid: Any = None, **target: Any) -> Case:
    """The package gets its maps in single precision, and runs on the grid or the graph, whichever is faster."""
    ways = [partial(tfce.tfce, np.asfortranarray(maps.T, np.float32), adjacency=_matrix_of(graph))]
    ways += [] if on_grid is None else [on_grid]
    ours = partial(Enhancement.on(graph, None, 0.5, 2).maxima, maps)
    ours()
    work = f"TFCE of {len(maps)} maps, one thread, {title}"
    return Case(work, ours, "the C package `tfce`", min(ways, key=_seconds), **target)


def _seconds(call: Any) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _ours(images: xr.DataArray, method: str, n_draws: int = N_DRAWS, workers: Any = None, **options: Any) -> Any:
    test = images.mt.permutation_test("subject", n_resamples=n_draws - 1, rng=0, workers=workers)
    return test.adjust(method, **options)


def _first_call() -> float:
    """In a new process, with nothing in numba's cache."""
    script = (
        "import time, pdmt; test = pdmt.simulate.voxels((6, 6), rng=0).mt.permutation_test('subject', n_resamples=19); "
        "start = time.perf_counter(); test.adjust('tfce'); print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


def _nilearn(matrix: np.ndarray, mask: Any) -> None:
    masker = maskers.NiftiMasker(mask).fit()
    # It warns that one draw is too few to share out.
    with warnings.catch_warnings(action="ignore"):
        mass_univariate.permuted_ols(
            np.ones((N_SUBJECTS, 1)), matrix, model_intercept=False, n_perm=1, masker=masker, tfce=True
        )


def _kernel_cases(inside: np.ndarray, matrix: np.ndarray) -> Iterator[Case]:
    maps = _t_maps(matrix)
    volumes = np.zeros((*inside.shape, _N_MAPS), np.float32, order="F")
    volumes[inside] = maps.T
    for connectivity, count, target in ((1, 6, 4), (3, 26, None)):
        graph = Lattice(inside.shape, ("line",) * 3, connectivity).graph(np.flatnonzero(inside))
        on_grid = partial(tfce.tfce, volumes, connectivity=count)
        yield _per_draw(f"{_SIZE}, {count} neighbours", graph, maps, on_grid, times_as_fast=target)
    pial = datasets.fetch_surf_fsaverage("fsaverage5")
    mesh = pdmt.regions.mesh([surface.load_surf_mesh(pial[side]) for side in ("pial_left", "pial_right")])
    noise = mesh @ (mesh @ np.random.default_rng(0).normal(size=(mesh.shape[0], N_SUBJECTS)))
    graph = Graph.of(mesh.shape[0], *scipy.sparse.triu(mesh).nonzero())
    yield _per_draw("fsaverage5 (20,484 vertices)", graph, _t_maps(noise.T))


def cases() -> Iterator[Case]:
    whole = datasets.load_mni152_brain_mask(resolution=2)
    # The peers are faster without the empty margins.
    mask = whole.slicer[scipy.ndimage.find_objects(np.asarray(whole.dataobj, int))[0]]
    inside = np.asarray(mask.dataobj) > 0
    images = xr.DataArray(np.stack(list(_volumes(inside))), dims=["subject", "x", "y", "z"])
    matrix = images.to_numpy()[:, inside].astype(float)
    yield from _kernel_cases(inside, matrix)
    enhanced, mass = partial(_ours, images, "tfce"), partial(_ours, images, "cluster_mass")
    # nilearn enhances the observed map and one draw, and is credited with a perfect use of every core.
    slow = {"peer": partial(_nilearn, matrix, mask), "peer_scale": N_DRAWS / 2 / usable_cores()}
    yield Case(f"TFCE, {_SIZE}, 1,000 draws", enhanced, "nilearn's `permuted_ols`", **slow, times_as_fast=100)
    # MNE is fastest with each edge given once.
    adjacency = scipy.sparse.triu(_matrix_of(Lattice(inside.shape, ("line",) * 3).graph(np.flatnonzero(inside))))
    test = partial(mne.stats.permutation_cluster_1samp_test, matrix, _THRESHOLD, adjacency=adjacency, verbose=False)
    peer = {"peer": partial(test, n_permutations=N_DRAWS // 4, buffer_size=None), "peer_scale": 4}
    work = f"Cluster mass, {_SIZE}, 1,000 draws, one thread"
    yield Case(work, partial(mass, workers=1), "MNE, masked float64", **peer, times_as_fast=6)
    for title, run in (("TFCE, 400 draws", partial(enhanced, 400)), ("Cluster mass, 5,000 draws", partial(mass, 5000))):
        yield Case(f"{title}, two threads", partial(run, 2), "one thread", partial(run, 1), times_as_fast=1.7)
    yield Case("TFCE, 100 draws, for its memory beside 1,000", partial(enhanced, 100))
    large = xr.concat([images] * 10, "x")
    yield Case("TFCE, 2,353,750 voxels, 40 draws", partial(_ours, large, "tfce", 40), tenth=partial(enhanced, 40))
    yield Case(
        "Cluster mass, 2,353,750 voxels, 100 draws",
        partial(_ours, large, "cluster_mass", 100),
        tenth=partial(mass, 100),
    )
    del large
    yield Case("TFCE, the first call ever, which compiles", _first_call)
