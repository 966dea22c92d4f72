"""Nulls that follow from counts: Fisher's exact test and the binomial test."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, TypeAlias, get_args

import numpy as np

from pdmt._checks import check_alternative, check_choice, is_number
from pdmt._messages import N_EXAMPLES, quote
from pdmt._types import Alternative, Bools, Floats, Ints
from pdmt.nulls._argument import as_argument, check_same_labels
from pdmt.nulls._discrete._base import DiscreteNull
from pdmt.nulls._discrete._exact import ExactTests
from pdmt.nulls._discrete._laws import BinomialLaws, HypergeometricLaws
from pdmt.nulls._discrete._supports import Supports

TwoSided: TypeAlias = Literal["minlike", "doubled"]
Counts: TypeAlias = Mapping[str, Floats]
# Raises if any entry is bad, given the values to quote and the rule that they break.
Refusal: TypeAlias = Callable[[Bools, Floats, str], None]
# Sums of four such counts are still exact in floats.
_LARGEST_COUNT = 1e15


class CountedNull(DiscreteNull):
    # The verb that runs this test.
    _verb: ClassVar[str]

    def __init__(self, arguments: dict[str, Any], alternative: Any, variant: Any, two_sided: Any) -> None:
        self._arguments = arguments
        self._alternative = check_alternative(alternative)
        if isinstance(variant, str) and variant == "randomized":
            raise ValueError("Randomized p-values are uniform and need no null. Adjust them with 'bh' or 'holm'.")
        self._variant = check_choice("variant", variant, ("standard", "mid"))
        check_two_sided(two_sided, self._alternative, self._variant)
        self._tail = two_sided if self._alternative == "two-sided" else self._alternative

    @abstractmethod
    def _check(self, counts: Counts, refuse: Refusal) -> None: ...

    @abstractmethod
    def _tests(self, counts: Counts) -> ExactTests:
        """The tests of checked counts, none of them missing."""

    def _describe(self) -> str:
        shown = [
            quote(value) if isinstance(value, str) or is_number(value) else "<array>"
            for value in self._arguments.values()
        ]
        variant = "" if self._variant == "standard" else f", variant={self._variant!r}"
        variant += ", two_sided='doubled'" * (self._tail == "doubled")
        return f"{type(self).__name__}({', '.join(shown)}, alternative={self._alternative!r}{variant})"

    def _distributions(self, m: int) -> tuple[Supports, Ints]:
        check_same_labels(self._arguments)
        arrays = {name: _as_array(name, value) for name, value in self._arguments.items()}
        shapes = {array.shape for array in arrays.values() if array.ndim} or {(m,)}
        if len(shapes) > 1:
            raise ValueError(f"The counts must have one shape, not {' and '.join(map(str, sorted(shapes)))}.")
        (shape,) = shapes
        counts = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
        self._check(counts, _refuse_positions)
        present = are_present(counts)
        tests = self._tests(select(counts, present)).with_supports(self._variant == "mid")
        return tests.supports, tests.which


class Fisher(CountedNull):
    """The null distributions of Fisher's exact tests of the tables ``[[a, b], [c, d]]``, given their margins.

    For p-values that have no record of ``fisher_exact``, as after a merge or a CSV file.

    Parameters
    ----------
    a, b, c, d : label, array or number
        The counts. ``fdr_bound`` sees no data, so it needs arrays or numbers.
    alternative : {"two-sided", "greater", "less"}
    variant : {"standard", "mid"}
    two_sided : {"minlike", "doubled"}
        All three as the p-values were computed.

    Examples
    --------
    >>> tables = pd.DataFrame({"a": [3, 1], "b": [0, 2], "c": [0, 0], "d": [3, 3], "p": [0.05, 0.5]})
    >>> tables.mt.adjust("p", "hsu", null=pdmt.nulls.Fisher("a", "b", "c", "d", "greater"))["p_hsu_reject"].tolist()
    [False, False]
    """

    _verb = "fisher_exact"

    def __init__(
        self,
        a: Any,
        b: Any,
        c: Any,
        d: Any,
        alternative: Alternative = "two-sided",
        *,
        variant: Literal["standard", "mid"] = "standard",
        two_sided: TwoSided = "minlike",
    ) -> None:
        super().__init__({"a": a, "b": b, "c": c, "d": d}, alternative, variant, two_sided)

    def _check(self, counts: Counts, refuse: Refusal) -> None:
        for name, values in counts.items():
            _check_whole(name, values, refuse)

    def _tests(self, counts: Counts) -> ExactTests:
        a, b, c, d = counts.values()
        return ExactTests(HypergeometricLaws, [a + b, c + d, a + c], a, self._tail)


class Binomial(CountedNull):
    """The null distributions of exact binomial tests of ``k`` successes in ``n`` trials.

    For p-values that have no record of ``binom_test``, as after a merge or a CSV file.

    Parameters
    ----------
    k, n, p : label, array or number
        The counts, and the chance of success under the null. ``fdr_bound`` needs arrays or numbers.
    alternative : {"two-sided", "greater", "less"}
    variant : {"standard", "mid"}
    two_sided : {"minlike", "doubled"}
        All three as the p-values were computed.

    Examples
    --------
    >>> coins = pd.DataFrame({"heads": [6, 2], "tosses": [6, 3], "p": [1 / 32, 1]})
    >>> coins.mt.adjust("p", "tarone", null=pdmt.nulls.Binomial("heads", "tosses"))["p_tarone_reject"].tolist()
    [True, False]
    """

    _verb = "binom_test"

    def __init__(
        self,
        k: Any,
        n: Any,
        p: Any = 0.5,
        alternative: Alternative = "two-sided",
        *,
        variant: Literal["standard", "mid"] = "standard",
        two_sided: TwoSided = "minlike",
    ) -> None:
        super().__init__({"k": k, "n": n, "p": p}, alternative, variant, two_sided)

    def _check(self, counts: Counts, refuse: Refusal) -> None:
        k, n, chance = counts.values()
        _check_whole("k", k, refuse)
        _check_whole("n", n, refuse)
        refuse(k > n, k, "k, the number of successes, must be at most n")
        refuse((chance < 0) | (chance > 1), chance, "p, the chance of success under the null, must be from 0 to 1")

    def _tests(self, counts: Counts) -> ExactTests:
        k, n, chance = counts.values()
        return ExactTests(BinomialLaws, [n, chance], k, self._tail)


def check_two_sided(two_sided: Any, alternative: Any, variant: str) -> None:
    if check_choice("two_sided", two_sided, get_args(TwoSided)) != "doubled":
        return
    if alternative != "two-sided":
        raise ValueError(f"two_sided='doubled' is for a two-sided test, not alternative={alternative!r}. Drop one.")
    if variant != "standard":
        raise ValueError(f"two_sided='doubled' gives standard p-values only, not variant={variant!r}. Drop one.")


def are_present(counts: Counts) -> Bools:
    return ~np.logical_or.reduce([np.isnan(values) for values in counts.values()])


def select(counts: Counts, chosen: Bools) -> Counts:
    return counts if chosen.all() else {name: values[chosen] for name, values in counts.items()}


def _check_whole(name: str, values: Floats, refuse: Refusal) -> None:
    bad = (values < 0) | (values > _LARGEST_COUNT) | (values > np.floor(values))
    refuse(bad, values, f"The count {name} must be a whole number from 0 to {_LARGEST_COUNT:.0e}")


def _as_array(name: str, value: Any) -> Floats:
    if isinstance(value, str):
        raise ValueError(f"fdr_bound sees no data, so {name} must be the values, such as df[{value!r}], not a name.")
    try:
        return as_argument(value).numbers().astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, not {quote(value)}.") from error


def _refuse_positions(bad: Bools, values: Floats, rule: str) -> None:
    if bad.any():
        shown = ", ".join(f"{quote(values[at])} at position {at}" for at in np.flatnonzero(bad)[:N_EXAMPLES])
        raise ValueError(f"{rule}, but there is {shown}. Correct or drop them.")
