"""Corrections that count only the tests whose p-value can be small enough."""

from dataclasses import replace

import numpy as np

from pdmt._types import Bools, Ints
from pdmt.procedures._discrete._family import GIVEN_MARGINS, Null, Ranked, discrete_method
from pdmt.procedures._engine._arithmetic import harmonic
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FDR, FWER, POSITIVE_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._steps import n_passed


def _screen(tests: Ranked) -> tuple[Ints, Bools]:
    """K, the least k such that at most k tests can reach alpha / k; and those tests."""
    supports = tests.null.supports
    if not tests.superuniform.all():
        raise ValueError(
            "Tarone's methods need P(p <= t) <= t under the null. That fails for these p-values, as it does for mid "
            "p-values. Use the standard p-values, or a method that allows for it, such as 'hsu' or 'dby'."
        )
    smallest = supports.points[supports.starts[tests.which]]
    too_many = np.sort(smallest, axis=1)[:, 1:] <= tests.level / tests.ranks[:-1]
    divisor = n_passed(too_many, "down") + 1
    return divisor, smallest <= tests.level / divisor[:, None]


@discrete_method(
    "tarone", "Tarone correction", Claim(FWER, [ANY_DEPENDENCE, GIVEN_MARGINS]), "Tarone (1990)", adjusted="no"
)
def tarone(family: Family, *, null: Null = None) -> Decision:
    """Bonferroni's correction, counting only the discrete tests that could be significant.

    Let K be the least number such that at most K tests can give a p-value as small as α/K. Reject where p ≤ α/K. This
    controls the FWER under any dependence, if each p-value is valid given the margins of all the tables, as it is for
    independent tables. It refuses mid p-values, and has no adjusted values. ``dbonferroni`` and ``dholm`` never reject
    fewer.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Tarone (1990).
    """
    tests = Ranked(family, null)
    divisor, _ = _screen(tests)
    decision = tests.rejecting(tests.p <= tests.level / divisor[:, None], K=divisor)
    return replace(decision, critical_values=lambda: np.full(family.m, family.alpha / divisor[0]))


def _screened_step_up(tests: Ranked, any_dependence: bool) -> Decision:
    """Run BH or BY on the kept tests alone. Ranking the others against these critical values would break the FDR."""
    divisor, kept = _screen(tests)
    ranks = kept.cumsum(axis=1)
    n_kept = ranks[:, -1:]
    scale = n_kept * harmonic(n_kept) if any_dependence else n_kept
    count = n_passed(kept & (tests.p * scale <= tests.level * ranks), "up")
    return tests.rejecting(kept & (tests.ranks <= count[:, None]), K=divisor)


@discrete_method(
    "tarone_bh",
    "Tarone–Benjamini–Hochberg procedure",
    Claim(FDR, [POSITIVE_DEPENDENCE, GIVEN_MARGINS]),
    "Gilbert (2005)",
    adjusted="no",
)
def tarone_bh(family: Family, *, null: Null = None) -> Decision:
    """``bh`` on those discrete tests alone that could be significant.

    Keep the tests that can give a p-value as small as α/K, with the K of ``tarone``, and run ``bh`` on them. The others
    are never rejected. This controls the FDR under positive dependence (PRDS), if each p-value is valid given the
    margins of all the tables, as it is for independent tables. It refuses mid p-values, and has no adjusted values.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Gilbert (2005).
    """
    return _screened_step_up(Ranked(family, null), any_dependence=False)


@discrete_method(
    "tarone_by",
    "Tarone–Benjamini–Yekutieli procedure",
    Claim(FDR, [ANY_DEPENDENCE, GIVEN_MARGINS]),
    "Gilbert (2005)",
    adjusted="no",
)
def tarone_by(family: Family, *, null: Null = None) -> Decision:
    """``by`` on those discrete tests alone that could be significant.

    Keep the tests that can give a p-value as small as α/K, with the K of ``tarone``, and run ``by`` on them. The others
    are never rejected. This controls the FDR under any dependence, if each p-value is valid given the margins of all
    the tables, as it is for independent tables. It refuses mid p-values, and has no adjusted values.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Gilbert (2005).
    """
    return _screened_step_up(Ranked(family, null), any_dependence=True)
