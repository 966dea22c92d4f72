"""The worlds in which each catalogue entry is tried: those that its own claim covers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.stats

from benchmarks.audit.standard import Setup, run
from benchmarks.audit.trial import ALPHA, Scenario
from benchmarks.audit.worlds import SIGNALS, World, binomials, factor_loadings, samples, tables, z_tests
from pdmt.nulls import Equicorrelated, Gaussian, Independent

INDEPENDENT = [z_tests()]
POSITIVE = [*INDEPENDENT, z_tests(0.5)]
ANY = [*POSITIVE, z_tests(-0.7)]
LARGE = [z_tests(m=2000, n_groups=4)]
PERMUTED = [samples("one sample"), samples("two samples")]
COUNTS = [tables(), binomials(0)]
_GROUPS = {"groups": "group"}
_NESTED = {"groups": ["half", "group"]}
_MODELS = {
    "independent": (z_tests(), lambda seed: Independent(n_draws=99, rng=seed)),
    "equicorrelated": (z_tests(0.5), lambda seed: Equicorrelated(0.5, alternative="greater", n_draws=99, rng=seed)),
    "factor": (
        z_tests(-0.7),
        lambda seed: Gaussian(loadings=factor_loadings(100, -0.7), alternative="greater", n_draws=99, rng=seed),
    ),
}


def _each(
    verb: str, methods: str, worlds: list[World], options: dict[str, Any] | None = None, **rest: Any
) -> Iterator[Scenario]:
    for method in methods.split():
        for world in worlds:
            setup = Setup(verb, method, world, options or {}, **rest)
            shown = ", ".join(f"{k}={v!r}" for k, v in setup.options.items() if isinstance(v, str | int | float | list))
            for signal, share in SIGNALS.items():
                setting, simulate = f"{world.title}, {signal}", partial(run, setup, share)
                yield Scenario(verb, method, setting, simulate, setup.repetitions, shown, dependent=world.dependent)


def _with_models(verb: str, methods: str, names: str, options: dict[str, Any] | None = None) -> Iterator[Scenario]:
    for name in names.split():
        world, null = _MODELS[name]
        yield from _each(verb, methods, [world], options, null=null)


def _classical() -> Iterator[Scenario]:
    def each(methods: str, worlds: list[World], **options: Any) -> Iterator[Scenario]:
        return _each("adjust", methods, worlds, options, repetitions=4000)

    yield from each("none sidak holm_sidak storey bky tsbh br gbs bl", INDEPENDENT)
    yield from each("step_up step_down", INDEPENDENT, critical_values=ALPHA * np.arange(1, 101) / 100)
    yield from each("hochberg hommel bh", POSITIVE)
    yield from each("bh", POSITIVE, weights="weight")
    yield from each("bonferroni holm by nu", ANY)
    yield from each("bonferroni holm by", ANY[-1:], weights="weight")
    yield from each("bonferroni holm", ANY[-1:], k=3)
    yield from each("hommel", ANY[-1:], dependence="any")
    yield from _each("adjust", "qvalue", LARGE)
    yield from _each("adjust", "qvalue", LARGE, {"pi0": "bootstrap"})


def _discrete() -> Iterator[Scenario]:
    methods = "hsd hsu ahsd ahsu hbr rbh dbl heyse hsu_plugin hlr hgr hpb"
    yield from _each("adjust", methods, [*COUNTS, tables("mid")])
    yield from _each("adjust", "tarone_bh", [*COUNTS, binomials(0.5)])
    yield from _each("adjust", "dby tarone tarone_by", [*COUNTS, binomials(0.5), binomials(-0.7)])


def _weighting() -> Iterator[Scenario]:
    yield from _each("adjust", "hzz pro1 pro2 addow", LARGE, _GROUPS)
    yield from _each("adjust", "saddow", LARGE, {**_GROUPS, "beta": 0.01}, repetitions=500)
    yield from _each("adjust", "ihw", LARGE, {"covariate": "covariate"})
    yield from _each("adjust", "ihw", [*INDEPENDENT, *LARGE], {**_GROUPS, "censor": 0.5})
    yield from _each("adjust", "mwbh", LARGE, {"effects": "effect"})
    yield from _each("adjust", "bonferroni", [ANY[0], ANY[-1]], {"effects": "effect"})
    yield from _each("adjust", "regional_holm", ANY, _GROUPS)
    yield from _each("adjust", "treebh", INDEPENDENT, _NESTED)


def _fdp() -> Iterator[Scenario]:
    up, rescaled = {"step": "up"}, {"step": "up", "rescale": True}
    correlated = {"null": Equicorrelated(0.5, alternative="greater", rng=0)}
    for methods, worlds, options in (
        ("fdp_markov", POSITIVE, {}),
        ("fdp_markov", POSITIVE, up),
        ("fdp_markov", ANY[-1:], rescaled),
        ("fdp_pairwise fdp_exact", INDEPENDENT, {}),
        ("fdp_pairwise fdp_exact", LARGE, up),
        ("fdp_pairwise fdp_exact", INDEPENDENT, rescaled),
        ("fdp_pairwise fdp_exact", POSITIVE[1:], correlated),
        ("fdp_pairwise fdp_exact", POSITIVE[1:], {**correlated, **rescaled}),
    ):
        yield from _each("adjust", methods, worlds, options, repetitions=1000 if worlds is LARGE else 4000)
    yield from _with_models("adjust", "fdp_exact", "factor")
    yield from _each("adjust", "fdp_exact", PERMUTED[:1])


def _resampling() -> Iterator[Scenario]:
    yield from _with_models("adjust", "maxt", "independent equicorrelated factor")
    yield from _each("adjust", "maxt", PERMUTED)
    yield from _each("adjust", "minp", PERMUTED, n_resamples=999)
    yield from _with_models("posthoc", "linear beta balanced", "independent factor")
    yield from _each("posthoc", "linear beta balanced", PERMUTED)
    yield from _each("posthoc", "shifted", PERMUTED[:1], {"shift": 2})


def _coarse_to_fine() -> Iterator[Scenario]:
    many = {"n_resamples": 2999, "repetitions": 500}
    yield from _each("adjust", "ctf_bonferroni ctf_bh ctf_nu", PERMUTED, _GROUPS, **many)
    yield from _each("adjust", "ctf_adapted", PERMUTED, _GROUPS, n_resamples=499)
    regression = {**_GROUPS, "cell_score": "regression"}
    yield from _each("adjust", "ctf_bonferroni ctf_adapted", PERMUTED[1:], regression, **many)
    yield from _each("adjust", "ctf_gaussian", INDEPENDENT, _GROUPS)


def _own_family(tests: Any) -> dict[str, Any]:
    """Overlapping sets, proved by a union bound: the p-values under t hold at most a binomial quantile of nulls."""
    parts = {"low": tests.index[:70], "high": tests.index[30:]}
    sets = {name: [label for label in part if tests["p"][label] <= 0.02] for name, part in parts.items()}
    return {"sets": sets, "max_false": dict.fromkeys(sets, int(scipy.stats.binom.isf(ALPHA / 2, 70, 0.02)))}


def _post_hoc() -> Iterator[Scenario]:
    yield from _each("posthoc", "simes ari", POSITIVE)
    yield from _each("posthoc", "simes ari", ANY[-1:], {"dependence": "any"})
    yield from _each("posthoc", "bonferroni", ANY)
    yield from _each("posthoc", "kr closed", INDEPENDENT)
    yield from _each("posthoc", "dkw hybrid", INDEPENDENT, _NESTED)
    yield from _each("posthoc", "regional_holm", ANY, _NESTED)
    yield from _each("posthoc", "family", INDEPENDENT, {"from_tests": _own_family}, repetitions=500)


def scenarios() -> list[Scenario]:
    parts = (_classical, _discrete, _weighting, _fdp, _resampling, _coarse_to_fine, _post_hoc)
    return sorted((scenario for part in parts for scenario in part()), key=lambda each: (each.verb, each.method))
