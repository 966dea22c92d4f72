"""What every joint null offers, before and after it is tied to the tests."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from pdmt._checks import check_count
from pdmt._messages import counted, quote
from pdmt._types import Array, Floats, Ints
from pdmt.nulls._argument import as_argument
from pdmt.nulls._joint._draws import Draws

MOST_DRAWS = 10**9
_MOST_REMEMBERED, _FEWEST_DISTINCT = 10_000, 10


class JointNull(ABC):
    """The joint distribution of the true nulls' p-values, as a source of draws."""

    # For the record: what must hold for the draws to stand for the true nulls, and how exactly they then do.
    _assumptions: tuple[str, ...]
    _guarantee: Literal["finite-sample", "asymptotic", "heuristic"] = "finite-sample"
    # Whether the draws owe nothing to the observed data.
    _is_model = False
    # The position of each test among the null's own, as a labelled or plain array; None if all tests are alike.
    _layout: Any = None
    _samples: frozenset[bytes] = frozenset()

    @abstractmethod
    def _describe(self) -> dict[str, Any]:
        """For the record. ``name`` comes first."""

    @abstractmethod
    def _draws(self, own: Ints, observed: Floats) -> Draws:
        """The draws of the tests at these positions of its own, which have these p-values."""

    @abstractmethod
    def _all_draws(self, n_tests: int) -> Draws:
        """The draws of all its own tests, or of ``n_tests`` if it has no number. Row 0 may mean nothing."""

    def _fingerprints(self) -> Floats:
        """Numbers by which to recognise another null that was made from the same data."""
        return np.zeros(0)

    def _remember_samples(self, rows: Array) -> None:
        """Keep a digest of each row. One with few distinct values could recur by chance, and is left out."""
        with np.errstate(over="ignore"):
            single = np.asarray(rows[:_MOST_REMEMBERED], np.float32)
        ordered = np.sort(single, axis=1)
        is_varied = np.count_nonzero(ordered[:, 1:] > ordered[:, :-1], axis=1) >= _FEWEST_DISTINCT
        self._samples = frozenset(hashlib.sha256(row.tobytes()).digest() for row in single[is_varied])

    def _shares_data_with(self, other: "JointNull") -> bool:
        ours, theirs = np.unique(self._fingerprints()), np.unique(other._fingerprints())
        has_same_features = 2 * np.intersect1d(ours, theirs).size > min(ours.size, theirs.size)
        return has_same_features or bool(self._samples & other._samples)

    def _check(self, tests: Any, own: Ints) -> None:  # noqa: B027
        """Refuse tests that the null does not describe."""

    def _bind(self, tests: Any) -> "BoundNull":
        own = np.arange(tests.entries.size) if self._layout is None else _align(self._layout, tests.entries)
        self._check(tests, own)
        return BoundNull(self, own, tests.pvalues.p)

    def __repr__(self) -> str:
        fields = self._describe()
        name = fields.pop("name")
        return f"{name}({', '.join(f'{key}={quote(value)}' for key, value in fields.items())})"


@dataclass(frozen=True)
class BoundNull:
    """A joint null as a method gets it. ``positions`` are flat, such as a row of ``Family.positions``."""

    source: JointNull
    # For each flat entry: its position among the null's own tests, and its p-value.
    own: Ints
    p: Floats

    def draws(self, positions: Ints) -> Draws:
        """The draws of one family. To follow some of its tests through the same draws, take their ``subset``."""
        return self.source._draws(self.own[positions], self.p[positions])

    def correlations(self, positions: Ints, others: Ints | None = None) -> Floats:
        """Of a Gaussian model's statistics: a row for each of ``positions``, a column for each of ``others``."""
        rows, columns = self.own[positions], self.own[positions if others is None else others]
        return self.source._correlations(rows, columns)  # type: ignore[attr-defined]


def check_joint(argument: str, value: Any) -> JointNull:
    """Check that the value is a joint null. A PermutationTest stands for its null."""
    null = getattr(value, "_joint_null", value)
    if not isinstance(null, JointNull):
        raise ValueError(
            f"{argument} must be a joint null, not {quote(value)}. Use Independent(), Equicorrelated(rho), "
            "Gaussian(...) or Samples(matrix) from pdmt.nulls, or the .null of a permutation test."
        )
    return null


# The type of a method's option ``null``: the user gives a JointNull, which `refine` sees, and the method a BoundNull.
Joint: TypeAlias = Annotated[BoundNull, check_joint]


def check_n_draws(argument: str, value: Any) -> int:
    count = check_count(argument, value)
    if count > MOST_DRAWS:
        raise ValueError(f"{argument} must be at most {MOST_DRAWS:,}, not {count:,}.")
    return count


def read_matrix(argument: str, value: Any) -> Any:
    """Real numbers, with NaN for what is missing. An array of floats is not copied."""
    try:
        matrix = as_argument(value).numbers()
        if matrix.dtype.kind in "fiu":
            return matrix if matrix.dtype.kind == "f" else matrix.astype(float)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{argument} must be an array of real numbers, not {quote(value)}.")


def _align(layout: Any, entries: Any) -> Ints:
    if layout.size != entries.size:
        raise ValueError(
            f"null describes {counted(layout.size, 'test')}, but the {entries.title} has "
            f"{counted(entries.size, 'entry', 'entries')}. Give all the p-values that it was made for. "
            "To keep to a part of them that was chosen in advance, use where=."
        )
    if isinstance(layout, np.ndarray) and layout.ndim == 1:
        return layout
    return np.asarray(entries.align(layout, "null"), dtype=np.intp)
