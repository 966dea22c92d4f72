"""The joint null of several contrasts of each feature, whose tails are integrated and not drawn."""

from typing import Any, NoReturn

from pdmt._types import Alternative, Floats, Ints
from pdmt.models._maximum import Maximum
from pdmt.nulls._joint._null import JointNull

MOST_CONTRASTS = 200
# The distinct designs, times the square of the number of contrasts.
MOST_CELLS = 200_000
# From this many features on, tables of the tails cost less than integrating for each test.
_TABULATE_FROM = 16


class ContrastNull(JointNull):
    """Each feature's contrasts are multivariate t. Nothing is known of the dependence between features.

    ``correlations`` has a matrix for each distinct design, and ``designs`` says which a feature has. ``df`` has a row
    per feature and a column per contrast, and ``layout`` numbers the tests in that order. ``kind`` is "control",
    "pairwise" or None for other contrasts.
    """

    _is_model = True
    _assumptions = ("jointly t-distributed contrasts of each feature, with any dependence between the features",)

    def __init__(
        self,
        correlations: Floats,
        designs: Ints,
        df: Floats,
        alternative: Alternative,
        kind: str | None = None,
        layout: Any = None,
    ) -> None:
        self._matrices, self._designs, self._df = correlations, designs, df
        self._alternative, self._kind, self._layout = alternative, kind, layout
        self._maxima: dict[tuple[int, tuple[int, ...]], Maximum] = {}
        # The level of each interval, by family. Many families have the same design.
        self._known_levels: dict[Any, Floats] = {}

    @property
    def _n_contrasts(self) -> int:
        return self._df.shape[1]

    def _describe(self) -> dict[str, Any]:
        return {"name": "Contrasts", "n_contrasts": self._n_contrasts, "alternative": self._alternative}

    def _check_size(self) -> None:
        size, n_designs = self._n_contrasts, len(self._matrices)
        if size > MOST_CONTRASTS:
            raise ValueError(
                f"At most {MOST_CONTRASTS} contrasts can be integrated together, not {size:,}. Use 'bonferroni' or "
                "'holm', which need no integration."
            )
        if n_designs * size**2 > MOST_CELLS:
            raise ValueError(
                f"Missing values or unequal variances give the features {n_designs:,} different designs, and with "
                f"{size} contrasts at most {MOST_CELLS // size**2:,} can be integrated. Use 'bonferroni' or 'holm', "
                "which lose little among so many features."
            )

    def _maximum(self, design: int, contrasts: tuple[int, ...]) -> Maximum:
        if (design, contrasts) not in self._maxima:
            correlation = self._matrices[design][list(contrasts)][:, list(contrasts)]
            tabulate = len(self._designs) >= _TABULATE_FROM
            self._maxima[design, contrasts] = Maximum(correlation, self._alternative == "two-sided", tabulate)
        return self._maxima[design, contrasts]

    def _draws(self, own: Ints, observed: Floats) -> NoReturn:
        self._all_draws(own.size)

    def _all_draws(self, n_tests: int) -> NoReturn:
        raise ValueError(
            "This method needs draws of all the features together, which .mt.test() does not make. Use 'maxt', "
            "'dunnett' or 'tukey', or call it on .mt.permutation_test()."
        )
