"""A template of the user's own, calibrated on a joint null."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from pdmt._checks import Count
from pdmt._messages import quote
from pdmt._types import Floats, Ints
from pdmt.bounds._bound import Fit
from pdmt.bounds._calibrated import CLAIM, PAPER, calibrated_fit, family_draws, template_size
from pdmt.bounds._templates import Template
from pdmt.nulls._joint._null import Joint
from pdmt.procedures._engine._arithmetic import largest_passing
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._family import Family
from pdmt.procedures._resampling._maxima import with_null

_CHECKED_LEVELS = np.unique([*np.geomspace(1e-12, 1, 25), *np.linspace(0, 1, 21)])
_MOST_CHECKED_RANKS = 500
_ROUNDING = 1 - 1e-12


@dataclass(frozen=True)
class _Own(Template):
    size: int
    m: int
    function: Callable[..., Any]

    def _at(self, levels: Floats, ranks: Ints) -> Floats:
        """Call the user's function. It gets the ranks as floats, whose powers do not overflow."""
        try:
            with np.errstate(all="ignore"):
                values = np.broadcast_to(
                    np.asarray(self.function(levels, ranks.astype(float), self.m), float), ranks.shape
                )
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"thresholds(lambda_, k, m) must take arrays for lambda_ and k, and return a number for each, but "
                f"failed: {error}. Write it with NumPy's functions, or wrap it in np.vectorize."
            ) from error
        if not (values >= 0).all():
            at = np.argmin(values >= 0)
            raise ValueError(
                f"thresholds must be at least 0 for every lambda_ from 0 to 1, but is {values[at]:g} at "
                f"lambda_={levels[at]:g} and k={ranks[at]}. Correct the function."
            )
        return values

    def thresholds(self, ranks: Ints, level: float) -> Floats:
        return self._at(np.full(ranks.shape, min(level, 1.0)), ranks)

    def levels(self, ranks: Ints, p: Floats) -> Floats:
        return largest_passing(lambda levels: self._at(levels, ranks) <= p, p.shape)

    def check(self) -> None:
        """Check that the function is a valid template. Only a grid of levels and ranks can be tried."""
        ranks = np.unique(np.geomspace(1, self.size, _MOST_CHECKED_RANKS).round().astype(int))
        table = np.array([self.thresholds(ranks, level) for level in _CHECKED_LEVELS])
        if table[0].any():
            raise ValueError(f"thresholds must be 0 at lambda_=0, not {table[0].max():g}. Correct the function.")
        falls = {"lambda_": table[1:] < table[:-1] * _ROUNDING, "k": table[:, 1:] < table[:, :-1] * _ROUNDING}
        for name, is_falling in falls.items():
            if is_falling.any():
                level, rank = np.argwhere(is_falling)[0]
                raise ValueError(
                    f"thresholds must not fall as {name} rises, but does after lambda_={_CHECKED_LEVELS[level]:g} and "
                    f"k={ranks[rank]}. Correct the function, whose arguments are (lambda_, k, m)."
                )


def _check_function(argument: str, value: Any) -> Any:
    if not callable(value):
        raise ValueError(
            f"{argument} must be a function, such as lambda lambda_, k, m: lambda_ * k / m, not {quote(value)}."
        )
    return value


@method("template", "calibrated bound with a given template", CLAIM, PAPER, verb="posthoc", refine=with_null)
def template(
    family: Family,
    *,
    null: Joint,
    thresholds: Annotated[Callable[..., Any], _check_function],
    k_max: Count | None = None,
    step_down: bool = True,
) -> Fit:
    """Calibrate your own family of thresholds on a joint null, as ``linear`` and ``beta`` do theirs.

    It finds the largest lambda, from 0 to 1, at which at most a share alpha of the draws have some k-th smallest
    p-value below t_k(lambda). The template must be chosen before the data are seen.

    Parameters
    ----------
    null : joint null
        From ``pdmt.nulls``, or that of a permutation test.
    thresholds : callable
        ``thresholds(lambda_, k, m)`` gives t_k(lambda) among m tests, for arrays ``lambda_`` and ``k`` of one shape.
        It is 0 at ``lambda_=0``, and never falls as ``lambda_`` or ``k`` rises.
    k_max : int, optional
        The number of thresholds. By default, m.
    step_down : bool
        Calibrate again without the tests that pass the first threshold, until none is new.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020).
    """
    own = _Own(template_size(family, k_max), family.m, thresholds)
    own.check()
    return calibrated_fit(family, family_draws(family, null), own, step_down)
