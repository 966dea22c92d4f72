"""Joint nulls that are given by a model: independent tests, and Gaussian statistics."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from pdmt._checks import check_alternative, check_seed, check_share, is_number
from pdmt._messages import quote
from pdmt._threads import PIECE
from pdmt._types import Alternative, Floats, Ints, Seed
from pdmt.nulls._joint._correlation import read_covariance, read_loadings, square_root
from pdmt.nulls._joint._draws import Draws, Numbers, as_array, seeded_rows
from pdmt.nulls._joint._null import JointNull, check_n_draws

# Given a generator and a shape, draws rows of p-values.
Sampler = Callable[[np.random.Generator, tuple[int, int]], Floats]


@dataclass(frozen=True)
class ModelDraws(Draws):
    sampler: Sampler
    p: Floats
    n_draws: int
    seed: int
    stream: int = 0
    # The whole family is always drawn, and then these are kept.
    columns: Ints | None = None
    uniform = True

    @property
    def width(self) -> int:  # type: ignore[override]
        return self.p.size if self.columns is None else self.columns.size

    @property
    def _block_size(self) -> int:
        return int(np.clip(PIECE // max(1, self.p.size), 1, 1024))

    @property
    def batch(self) -> int:
        return 8 * self._block_size

    def scores(self, numbers: Numbers) -> Floats:
        numbers, shape = as_array(numbers), (self._block_size, self.p.size)
        p = seeded_rows(numbers, self.seed, self.stream, shape[0], lambda generator: self.sampler(generator, shape))
        p[numbers == 0] = self.p
        return -(p if self.columns is None else p.take(self.columns, axis=1))

    def subset(self, columns: Ints) -> "ModelDraws":
        return replace(self, columns=columns if self.columns is None else self.columns[columns])

    def further(self, n_draws: int) -> "ModelDraws":
        return replace(self, n_draws=n_draws + 1, stream=self.stream + 1)


def _uniform(generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return generator.random(shape)


def _factor_model(
    loadings: Floats, alternative: Alternative, df: float | None, generator: np.random.Generator, shape: tuple[int, int]
) -> Floats:
    """Each statistic is its loadings times the common factors, plus the noise that brings its variance to 1."""
    z = generator.standard_normal(shape) * np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", loadings, loadings), 0))
    z += generator.standard_normal((shape[0], loadings.shape[1])) @ loadings.T
    if df is not None and df < np.inf:
        # The statistics share one estimate of the variance.
        z /= np.sqrt(generator.chisquare(df, (shape[0], 1)) / df)
    lower_tail = scipy.special.ndtr if df is None or df == np.inf else partial(scipy.special.stdtr, df)
    # z and -z have the same law, so the two one-sided alternatives do too.
    return 2 * lower_tail(-np.abs(z)) if alternative == "two-sided" else lower_tail(z)


def _side(alternative: Alternative) -> str:
    return "two-sided" if alternative == "two-sided" else "one-sided"


class Model(JointNull):
    _is_model = True
    _alternative: Alternative = "two-sided"
    # Whether the p-values' joint distribution depends on their side.
    _has_side = True
    # Of t statistics; infinite or None for z.
    _df: float | None = None

    def __init__(self, n_draws: int, rng: Seed) -> None:
        self._n_draws, self._seed = check_n_draws("n_draws", n_draws), check_seed("rng", rng)

    @property
    def _is_of_correlated_z(self) -> bool:
        """Whether the model is of correlated z statistics, which does not fit t. Independence fits any statistic."""
        return self._has_side and self._df in (None, np.inf)

    @abstractmethod
    def _sampler(self, own: Ints) -> Sampler: ...

    @abstractmethod
    def _matrix_of(self, rows: Ints, columns: Ints) -> Floats: ...

    def _correlations(self, rows: Ints, columns: Ints) -> Floats:
        """The correlations of the statistics, for formulas that take them to be Gaussian."""
        if self._df not in (None, np.inf):
            raise ValueError("This method has a formula for z statistics only. Use one that draws, or leave df= out.")
        return self._matrix_of(rows, columns)

    def _check(self, tests: Any, own: Ints) -> None:
        for origin in tests.pvalues.origins:
            if self._has_side and origin.alternative and _side(origin.alternative) != _side(self._alternative):
                raise ValueError(
                    f"null describes {_side(self._alternative)} p-values, but those of the {tests.entries.title} are "
                    f"{_side(origin.alternative)}. Give the null alternative={origin.alternative!r}."
                )

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _describe(self) -> dict[str, Any]:
        return {"name": type(self).__name__, **self._parameters(), "n_draws": self._n_draws, "rng": self._seed}

    def _draws(self, own: Ints, observed: Floats) -> ModelDraws:
        return ModelDraws(self._sampler(own), observed, self._n_draws + 1, self._seed)

    def _all_draws(self, n_tests: int) -> ModelDraws:
        size = n_tests if self._layout is None else self._layout.size
        return self._draws(np.arange(size), np.ones(size))


class Independent(Model):
    """The p-values of the true nulls are independent and uniform.

    Parameters
    ----------
    n_draws : int
        How many draws a method makes, where it has no formula. The observed p-values are one more.
    rng : int or Generator, optional
        The seed of the draws. It is recorded with each result.

    Examples
    --------
    >>> pdmt.nulls.Independent(rng=0)
    Independent(n_draws=999, rng=0)
    """

    _assumptions = ("independence",)
    _has_side = False

    def __init__(self, *, n_draws: int = 999, rng: Seed = None) -> None:
        super().__init__(n_draws, rng)

    def _sampler(self, own: Ints) -> Sampler:
        return _uniform

    def _matrix_of(self, rows: Ints, columns: Ints) -> Floats:
        return (rows[:, None] == columns).astype(float)


class Equicorrelated(Model):
    """The true nulls have standard Gaussian statistics, any two with the same correlation.

    Parameters
    ----------
    rho : float
        The correlation, from 0 to 1.
    alternative : {"two-sided", "greater", "less"}
        The side on which the p-values were computed.
    n_draws, rng
        As for ``Independent``.

    Examples
    --------
    >>> pdmt.nulls.Equicorrelated(0.4, alternative="greater", rng=0)
    Equicorrelated(rho=0.4, alternative='greater', n_draws=999, rng=0)
    """

    def __init__(
        self, rho: float, *, alternative: Alternative = "two-sided", n_draws: int = 999, rng: Seed = None
    ) -> None:
        super().__init__(n_draws, rng)
        self._rho, self._alternative = check_share("rho", rho), check_alternative(alternative)
        self._has_side = self._rho > 0
        self._assumptions = (f"Gaussian statistics with equal correlation {self._rho:g}, tested {_side(alternative)}",)

    def _parameters(self) -> dict[str, Any]:
        return {"rho": self._rho, "alternative": self._alternative}

    def _sampler(self, own: Ints) -> Sampler:
        return partial(_factor_model, np.full((1, 1), np.sqrt(self._rho)), self._alternative, None)

    def _matrix_of(self, rows: Ints, columns: Ints) -> Floats:
        return np.where(rows[:, None] == columns, 1.0, self._rho)


class Gaussian(Model):
    """The true nulls have Gaussian statistics with a known correlation. Give ``cov`` or ``loadings``.

    Parameters
    ----------
    cov : array or DataFrame, optional
        The covariance or correlation matrix of the statistics, for at most 5,000 tests.
    loadings : array, DataFrame or DataArray, optional
        A row per test and a column per common factor, for statistics of variance 1: the correlation of
        two tests is the product of their rows. Any number of tests.
    df : number, optional
        The degrees of freedom of t statistics that share one estimate of the variance, as in a fitted linear
        model; ``np.inf`` for z. With it, ``maxt`` integrates families of up to 200 tests and draws nothing.
    alternative : {"two-sided", "greater", "less"}
        The side on which the p-values were computed.
    n_draws, rng
        As for ``Independent``.

    Notes
    -----
    Labelled input is aligned with the p-values by label, and a plain array by position.

    Examples
    --------
    >>> pdmt.nulls.Gaussian(cov=[[1, 0.5], [0.5, 1]], rng=0)
    Gaussian(cov='<2 × 2>', alternative='two-sided', n_draws=999, rng=0)
    """

    def __init__(
        self,
        cov: Any = None,
        *,
        loadings: Any = None,
        df: float | None = None,
        alternative: Alternative = "two-sided",
        n_draws: int = 999,
        rng: Seed = None,
    ) -> None:
        super().__init__(n_draws, rng)
        self._alternative = check_alternative(alternative)
        if (cov is None) == (loadings is None):
            raise ValueError("Gaussian needs exactly one of cov= and loadings=.")
        self._given = "loadings" if cov is None else "cov"
        # The loadings, or the correlation matrix.
        self._matrix, self._layout = read_loadings(loadings) if cov is None else read_covariance(cov)
        if df is not None and not (is_number(df) and df >= 1):
            raise ValueError(f"df must be a number of at least 1, or np.inf for z statistics, not {quote(df)}.")
        self._df = None if df is None else float(df)

    @property
    def _assumptions(self) -> tuple[str, ...]:  # type: ignore[override]
        law = "Gaussian" if self._df in (None, np.inf) else "multivariate t"
        return (f"{law} statistics with the given correlations, tested {_side(self._alternative)}",)

    def _with_df(self, df: float) -> "Gaussian":
        twin = copy.copy(self)
        twin._df = float(df)
        return twin

    def _parameters(self) -> dict[str, Any]:
        df = {} if self._df is None else {"df": self._df}
        return {self._given: "<{} × {}>".format(*self._matrix.shape), **df, "alternative": self._alternative}

    def _sampler(self, own: Ints) -> Sampler:
        loadings = square_root(self._matrix_of(own, own)) if self._given == "cov" else self._matrix[own]
        return partial(_factor_model, loadings, self._alternative, self._df)

    def _matrix_of(self, rows: Ints, columns: Ints) -> Floats:
        if self._given == "cov":
            return self._matrix[np.ix_(rows, columns)]
        return np.where(rows[:, None] == columns, 1.0, np.clip(self._matrix[rows] @ self._matrix[columns].T, -1, 1))
