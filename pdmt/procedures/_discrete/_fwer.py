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
    """Bonferroni's correction with the exact null distributions.

    The adjusted value of test i is the sum of F_j(p_i) over all tests j. It controls the FWER under any dependence,
    if each p-value is valid given the margins of all the tables. It never rejects fewer than ``tarone``.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Zhu and Guo (2020); Durand (2018), section 1.2.4.
    """
    tests = Ranked(family, null)
    return tests.adjusted_by(tests.cdfs.sums, "down")


@discrete_method("dholm", "discrete Holm step-down procedure", _CLAIM, _SOURCE)
def dholm(family: Family, *, null: Null = None) -> Decision:
    """Holm's step-down procedure with the exact null distributions.

    At rank l, sum F_j(p_(l)) over the tests j of rank l and above. The adjusted values are the running maximum of
    these sums. It has the guarantee of ``dbonferroni``, and never rejects fewer.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Zhu and Guo (2020); Durand (2018), section 1.2.4.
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
    """The chance that Bonferroni's correction rejects each randomised p-value, with nothing drawn.

    ``{name}_chance`` is (alpha/m - q) / (p - q), held within 0 and 1. Here p is the null probability of an outcome at
    least as extreme as the observed one, and q of one that is more extreme. A test is rejected where the chance is 1.
    That controls the FWER under any dependence, and so would rejecting each test with its chance.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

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
