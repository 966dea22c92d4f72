"""From a Series or DataArray of test statistics to one of p-values."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from pdmt._checks import check_alternative, check_choice, is_number
from pdmt._messages import quote, warn
from pdmt._types import Alternative, Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import read_numbers, refuse_entries
from pdmt.labelled._record._origins import Origin
from pdmt.models._tails import Kind, neglog10_pvalues, tail_pvalues
from pdmt.procedures._engine._scales import Scale, find_scale

_DF_WANTED = {"z": "no df", "t": "df=", "chi2": "df=", "f": "df=(numerator, denominator)"}
_DISTRIBUTIONS = {
    "z": ("normal", "the standard normal distribution"),
    "t": ("t", "a t distribution"),
    "chi2": ("χ²", "a χ² distribution"),
    "f": ("F", "an F distribution"),
}
_TAILS = {"p": tail_pvalues, "neglog10": neglog10_pvalues}
_SUSPICIOUS_SHARE_OF_ZEROS = 0.1


@dataclass(frozen=True)
class Conversion:
    kind: Kind
    df: tuple[Any, ...]
    alternative: Alternative
    scale: Scale

    @classmethod
    def checked(cls, kind: Any, df: Any, alternative: Any, scale: Any) -> "Conversion":
        kind = check_choice("kind", kind.lower() if isinstance(kind, str) else kind, get_args(Kind))
        is_pair = isinstance(df, tuple | list) and len(df) == 2
        if (df is None) != (kind == "z") or (kind == "f" and not is_pair):
            raise ValueError(f"Statistics of kind {kind!r} take {_DF_WANTED[kind]}, but df is {quote(df)}.")
        symmetric = kind in ("z", "t")
        if alternative is None:
            alternative = "two-sided" if symmetric else "greater"
        if check_alternative(alternative) == "less" and not symmetric:
            raise ValueError(f"Statistics of kind {kind!r} are upper-tailed: leave out alternative='less'.")
        degrees = () if kind == "z" else tuple(df) if kind == "f" else (df,)
        return cls(kind, degrees, alternative, find_scale(check_choice("scale", scale, _TAILS)))

    def apply(self, entries: Entries) -> Floats:
        statistics = read_numbers(entries, entries.name, "The statistic")
        _warn_of_background(statistics)
        if self.kind in ("chi2", "f"):
            refuse_entries(entries, statistics < 0, statistics, f"A {self.kind} statistic must be at least 0")
        return self._tails(entries, statistics, self.scale.name)

    def neglog10(self, entries: Entries) -> Floats:
        return self._tails(entries, read_numbers(entries, entries.name, "The statistic"), "neglog10")

    def _tails(self, entries: Entries, statistics: Floats, scale: str) -> Floats:
        df = tuple(self._read_df(entries, each, statistics) for each in self.df)
        return _TAILS[scale](statistics, self.kind, df, self.alternative)

    def origin(self) -> Origin:
        name, law = _DISTRIBUTIONS[self.kind]
        degrees = " and ".join(f"{each:.10g}" for each in self.df) if all(map(is_number, self.df)) else ""
        return Origin(
            f"the {name} distribution",
            (f"statistics that follow {law} under the null",),
            alternative=self.alternative if self.kind in ("z", "t") or self.alternative == "two-sided" else None,
            details=(f"{degrees} degrees of freedom",) if degrees else (),
            scale=self.scale.name,
            is_gaussian=self.kind == "z" or (self.kind == "chi2" and degrees == "1"),
        )

    @staticmethod
    def _read_df(entries: Entries, df: Any, statistics: Floats) -> Any:
        if is_number(df):
            if not 0 < df < np.inf:
                raise ValueError(f"df must be finite and above 0, not {quote(df)}. For df = inf, use kind 'z'.")
            return float(df)
        values = read_numbers(entries, df, "df")
        bad = ~((values > 0) & (values < np.inf)) & ~np.isnan(statistics)
        refuse_entries(entries, bad, values, "df must be finite and above 0")
        return values


def _warn_of_background(statistics: Floats) -> None:
    n_zeros = np.count_nonzero(statistics == 0)
    n_present = statistics.size - np.count_nonzero(np.isnan(statistics))
    if n_zeros > _SUSPICIOUS_SHARE_OF_ZEROS * n_present:
        warn(
            f"{n_zeros:,} of {n_present:,} statistics are exactly 0. If they are background, they count as tests "
            "and dilute every correction: mask them first, as in z.where(z != 0)."
        )
