"""Control of the family-wise error rate for discrete tests, from the null distribution F_i of each p-value."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdmt.nulls._discrete._supports import SLACK
from pdmt.procedures._discrete._family import GIVEN_MARGINS, Null, Ranked, discrete_method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FWER, Claim
from pdmt.procedures._engine._family import Decision, Family, ResultColumn
from pdmt.procedures._engine._wording import Wording

_CLAIM = Claim(FWER, [ANY_DEPENDENCE, GIVEN_MARGINS])
_SOURCE = "Zhu and Guo (2020)"
_CHANCE = ResultColumn("chance", "chance of rejection")


@discrete_method("dbonferroni", "discrete Bonferroni correction", _CLAIM, _SOURCE)
def dbonferroni(family: Family, *, null: Null = None) -> Decision:
    """Bonferroni's correction for discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. The adjusted value of a p-value p is the sum of
    F_i(p) over all the tests. This controls the FWER under any dependence, if each p-value is valid given the margins
    of all the tables, as it is for independent tables. It never rejects fewer than ``tarone``.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Zhu and Guo (2020).
    """
    tests = Ranked(family, null)
    return tests.adjusted_by(tests.cdfs.sums, "down")


@discrete_method("dholm", "discrete Holm step-down procedure", _CLAIM, _SOURCE)
def dholm(family: Family, *, null: Null = None) -> Decision:
    """Holm's step-down procedure for discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. At the p-value p of rank k, sum F_i(p) over the tests
    of rank k and above. The adjusted values are the running maximum of these sums. It has the guarantee of
    ``dbonferroni``, and never rejects fewer.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Zhu and Guo (2020).
    """
    tests = Ranked(family, null)
    return tests.adjusted_by(tests.sums_of_those_left, "down")


def _chance_remarks(record: Mapping[str, Any]) -> list[str]:
    return [
        "Each test was given the chance that the Bonferroni correction would reject its randomised p-value, and was "
        "rejected only where that chance was 1."
    ]


@discrete_method(
    "fuzzy_bonferroni",
    "fuzzy Bonferroni procedure",
    Claim(FWER, [ANY_DEPENDENCE]),
    "Kulinskaya and Lewin (2009)",
    adjusted="no",
    columns=(_CHANCE,),
    wording=Wording(headings={_CHANCE.suffix: "Chance of rejection"}, remarks=_chance_remarks),
)
def fuzzy_bonferroni(family: Family, *, null: Null = None) -> Decision:
    """Give each discrete test the chance that Bonferroni's correction would reject its randomised p-value.

    Nothing is drawn at random. Among m tests, ``{name}_chance`` is (α/m − q)/(p − q), held within 0 and 1. Here p is
    the null probability of an outcome at least as extreme as the observed one, and q of one that is more extreme. A
    test is rejected where the chance is 1. That controls the FWER under any dependence, and so would rejecting each
    test with its chance.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Kulinskaya and Lewin (2009).
    """
    which, p, cut = null.which[family.positions], null.p[family.positions], family.alpha / family.m
    through, beyond = null.supports.cdf_at(which, p), null.supports.cdf_at(which, p / SLACK**2)
    reject = through <= cut * SLACK
    is_open = ~reject & (beyond * SLACK < cut)
    chance = np.divide(cut - beyond, through - beyond, out=reject.astype(float), where=is_open)
    return Decision(reject=reject, columns={_CHANCE.suffix: chance})
