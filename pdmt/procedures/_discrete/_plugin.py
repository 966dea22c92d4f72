"""The discrete FDR procedures with an estimate of the number of true nulls. They have no proof."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pdmt._types import Floats
from pdmt.nulls._discrete._cdfs import odds
from pdmt.nulls._discrete._supports import SLACK
from pdmt.procedures._classical._plugin import Pi0, null_share
from pdmt.procedures._discrete._family import Null, Ranked, discrete_method
from pdmt.procedures._discrete._fdr import SOURCE, step_up_on_odds
from pdmt.procedures._engine._claims import FDR, INDEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family

_CLAIM = Claim(FDR, [INDEPENDENCE], "heuristic")
_PLUG_IN = {"estimates_from_large_p": lambda options: isinstance(options["pi0"], str)}


def _with_null_count(tests: Ranked, pi0: float | str, procedure: Callable[[Floats], Decision]) -> Decision:
    estimate = null_share(replace(tests.family, p=tests.p), pi0)
    n_nulls = np.ceil(estimate.estimates["pi0"] * tests.m / SLACK)[:, None]
    return replace(procedure(n_nulls), estimates=estimate.estimates, cautions=estimate.cautions)


@discrete_method("hsu_plugin", "plug-in heterogeneous step-up procedure", _CLAIM, SOURCE, adjusted="no", **_PLUG_IN)
def hsu_plugin(family: Family, *, pi0: Pi0 = "storey", null: Null = None) -> Decision:
    """``hsu`` with an estimate of the number of true nulls.

    Among m tests, let m0 be π0 m, rounded up. Every sum in the rule of ``hsu``, that for τ included, keeps only its m0
    largest terms. It aims at the FDR of independent discrete tests, and has no proof. There are no adjusted values.

    Parameters
    ----------
    pi0 : float or {"storey", "smoother", "bootstrap"}
        π0, the share of true nulls, or the method of ``.mt.pi0`` that estimates it.
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)

    def step_up(n_nulls: Floats) -> Decision:
        def top(values: Floats) -> Floats:
            return (np.sort(values[tests.cdfs.member_of_test], axis=1) * (tests.n_left <= n_nulls)).sum(axis=1)

        return step_up_on_odds(tests, top, n_nulls)

    return _with_null_count(tests, pi0, step_up)


@discrete_method("hsd_plugin", "plug-in heterogeneous step-down procedure", _CLAIM, SOURCE, **_PLUG_IN)
def hsd_plugin(family: Family, *, pi0: Pi0 = "storey", null: Null = None) -> Decision:
    """``hsd`` with an estimate of the number of true nulls.

    Among m tests, let m0 be π0 m, rounded up. Every sum in the rule of ``hsd`` keeps only its m0 largest terms. It aims
    at the FDR of independent discrete tests, and has no proof.

    Parameters
    ----------
    pi0 : float or {"storey", "smoother", "bootstrap"}
        π0, the share of true nulls, or the method of ``.mt.pi0`` that estimates it.
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)

    def step_down(n_nulls: Floats) -> Decision:
        return tests.adjusted_by(lambda t: tests.cdfs.sums(t, odds, top=n_nulls) / tests.ranks, "down")

    return _with_null_count(tests, pi0, step_down)
