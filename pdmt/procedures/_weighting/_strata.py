"""What the methods that weight by group share: one family's groups, their shares of nulls, and their claim."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np

from pdmt._checks import is_null_share
from pdmt._messages import counted, listing, quote, unknown_name
from pdmt._types import Array, Floats, Ints
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._options import Options
from pdmt.procedures._nested._regions import compact

DEFAULT_LAMBDA = 0.5


def _check_pi0(argument: str, value: Any) -> Any:
    if isinstance(value, str) and value == "storey":
        return value
    if is_null_share(value):
        return float(value)
    if not hasattr(value, "items"):
        raise ValueError(
            f"{argument} must be 'storey', a number in (0, 1], or a mapping from each group to such a number, "
            f"not {quote(value)}."
        )
    shares = dict(value.items())
    if len(shares) < len(value):
        raise ValueError(f"{argument} names a group more than once. Give one share for each group.")
    for label, share in shares.items():
        if not is_null_share(share):
            raise ValueError(f"{argument} must be in (0, 1] for every group, not {quote(share)} for {quote(label)}.")
    return {label: float(share) for label, share in shares.items()}


GroupPi0: TypeAlias = Annotated[Any, _check_pi0]


def estimates_pi0(options: Options) -> bool:
    return isinstance(options["pi0"], str)


def refuse_idle_lambda(options: Options) -> None:
    if not estimates_pi0(options) and options["lambda_"] not in (None, DEFAULT_LAMBDA):
        raise ValueError("lambda_ tunes the estimate pi0='storey', so it does nothing beside a given pi0. Drop one.")


def claim_with_pi0(claim: Claim, options: Options) -> Claim:
    """Add a given pi0 below 1 to the assumptions: it is the user's promise, and the guarantee rests on it."""
    refuse_idle_lambda(options)
    pi0 = options["pi0"]
    if estimates_pi0(options) or pi0 == 1:
        return claim
    bound = "the given value" if isinstance(pi0, Mapping) else f"{pi0:g}"
    return claim.assuming(f"a share of true nulls of at most {bound} in each group")


@dataclass(frozen=True)
class Strata:
    """The groups of one family, numbered from 0."""

    codes: Ints
    sizes: Ints

    @classmethod
    def from_codes(cls, codes: Ints) -> "Strata":
        renumbered, _ = compact(codes)
        return cls(renumbered, np.bincount(renumbered))

    @classmethod
    def from_groups(cls, groups: Groups) -> "Strata":
        if len(groups.codes) > 1:
            raise ValueError(
                f"Weights are learnt for one level of groups, not for {', '.join(groups.names)}. Give the finest "
                "level alone, or join the labels into one. For nested levels, use 'treebh' or 'regional_holm'."
            )
        return cls.from_codes(groups.codes[0][0])

    def count_above(self, p: Floats, lambda_: float) -> Array:
        return np.bincount(self.codes, p > lambda_, self.sizes.size)


def storey_shares(n_above: Floats, sizes: Ints, lambda_: float) -> Floats:
    """Storey's estimate in each group, as in Durand (2018), 2.2.2."""
    return np.minimum(1.0, (n_above / np.maximum(sizes, 1) + 1 / max(sizes.sum(), 1)) / (1 - lambda_))


def given_shares(pi0: Any, strata: Strata, groups: Groups | None) -> Floats:
    """The user's number, or mapping by label, as a share for each group of the family."""
    if not isinstance(pi0, Mapping):
        return np.full(strata.sizes.size, pi0)
    assert groups is not None
    known = set(groups.labels[0])
    for label in pi0:
        if label not in known:
            raise unknown_name("group in pi0:", label, groups.labels[0])
    original = np.empty(strata.sizes.size, np.intp)
    original[strata.codes] = groups.codes[0][0]
    labels = [groups.labels[0][code] for code in original]
    missing = [label for label in labels if label not in pi0]
    if missing:
        raise ValueError(
            f"pi0 has no share for {counted(len(missing), 'group')}: {listing(missing)}. Add them; 1 is always safe."
        )
    return np.array([pi0[label] for label in labels])


def hzz_weights(shares: Floats, sizes: Ints) -> Floats:
    """(1 - pi_g) / (pi_g (1 - pi)), of Hu, Zhao and Zhou (2010). All 0 where pi is 1."""
    signal = (1 - shares) @ sizes / sizes.sum()
    return (1 - shares) / (shares * signal) if signal else np.zeros(shares.size)
