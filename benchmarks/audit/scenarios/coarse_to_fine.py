"""Coarse-to-fine methods. They come closest to their level with true nulls inside the cells that hold signal."""

from collections.abc import Iterator

from benchmarks.audit.samples import samples
from benchmarks.audit.standard import adjusting, model
from benchmarks.audit.trial import Scenario
from benchmarks.audit.worlds import CERTAIN, NO_SIGNAL, ONE_AT_ZERO, Signal, z_tests
from pdmt.nulls import Independent

_EACH_CELL = Signal("in each cell of 10 one signal at p ≈ 0", lambda place, m: place % 10 == 0, CERTAIN)
_FAINT = Signal("in each cell of 10 one signal of mean 1.5", lambda place, m: place % 10 == 0, 1.5)
_ONE_CELL = z_tests(ONE_AT_ZERO, m=48, n_groups=8, sides=2)
_CELLS = {"groups": "group"}


def _on_models() -> Iterator[Scenario]:
    many, few = model(Independent, n_draws=1999), model(Independent, n_draws=199)
    # Both halves of the level are spent where J is known, and is a small part of the tests.
    yield from adjusting("ctf_bh", [_ONE_CELL], **_CELLS, j=6, null=many)
    yield from adjusting("ctf_bonferroni", [_ONE_CELL], 1500, **_CELLS, j=6, null=many)
    yield from adjusting("ctf_nu", [_ONE_CELL], 1000, **_CELLS, j=6, nu=1.0, null=many)
    every_cell = z_tests(_EACH_CELL, sides=2)
    yield from adjusting("ctf_bh ctf_bonferroni", [every_cell], 1000, **_CELLS, null=many)
    yield from adjusting("ctf_adapted", [every_cell], **_CELLS, null=few)
    yield from adjusting("ctf_adapted", [_ONE_CELL, z_tests(NO_SIGNAL, sides=2)], 1000, **_CELLS, null=few)
    yield from adjusting("ctf_adapted", [_ONE_CELL], 1000, **_CELLS, split=True, null=few)
    yield from adjusting("ctf_adapted", [z_tests(_FAINT, sides=2)], 1000, **_CELLS, null=few, judged=False)
    yield from adjusting("ctf_gaussian", [_ONE_CELL], **_CELLS, j=6)
    yield from adjusting("ctf_gaussian", [every_cell, z_tests(ONE_AT_ZERO, m=400, n_groups=40, sides=2)], **_CELLS)


def scenarios() -> Iterator[Scenario]:
    yield from _on_models()
    permuted = [samples(design, _EACH_CELL, cell=10) for design in ("one sample", "two samples")]
    yield from adjusting("ctf_adapted", permuted, n_resamples=199, **_CELLS)
    yield from adjusting("ctf_bonferroni ctf_bh", permuted, 1000, n_resamples=1499, **_CELLS)
    yield from adjusting("ctf_nu", permuted, 1000, n_resamples=1499, **_CELLS, nu=1.0)
    regression = {**_CELLS, "cell_score": "regression"}
    yield from adjusting("ctf_bonferroni", permuted[1:], 1000, n_resamples=1499, **regression)
    larger = samples("two samples", _EACH_CELL, n_samples=60, cell=10)
    yield from adjusting("ctf_adapted", [larger], 2000, n_resamples=199, **regression)
    yield from adjusting("ctf_gaussian", permuted[1:], 1000, **_CELLS, j=20)
