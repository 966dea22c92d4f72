"""One call of ``test``: from raw data to the columns of the results, their record and their joint null."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pdmt._checks import check_alternative
from pdmt._messages import counted
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._inputs._vetting import may_be_screened, warn_of_screening
from pdmt.labelled._raw._cautions import check_alternative_of, report_untested, warn_of_perfect_fits
from pdmt.labelled._raw._design import Study, read_study
from pdmt.labelled._raw._origins import comparison_words, has_side, parametric_origin, rank_origin
from pdmt.labelled._raw._request import Request
from pdmt.labelled._raw._results import ResultLayout
from pdmt.labelled._raw._samples import RawData
from pdmt.labelled._raw._shape import Shape, centred_columns
from pdmt.labelled._record._origins import Origin
from pdmt.models._accuracy import rough_below
from pdmt.models._columns import Measurements, Status
from pdmt.models._covariances import as_correlations, contrast_correlations
from pdmt.models._features import FeatureTester
from pdmt.nulls._joint._contrasts import MOST_CELLS, MOST_CONTRASTS, ContrastNull

# Entries of the results.
_MOST_TESTS = 2 * 10**8


@dataclass(frozen=True)
class TestedFeatures:
    layout: ResultLayout
    study: Study
    tester: FeatureTester
    # Those of `FeatureTester.run`, or dask arrays in the shape of the results.
    arrays: dict[str, Any]
    # The distinct correlation matrices of the contrasts, and which each feature has; None if they are too many.
    correlations: tuple[Floats, Ints] | None = None
    has_binary: bool = False
    rough_below: float = 0.0
    # For lazy results: computes them.
    load: "Callable[[], TestedFeatures] | None" = None

    def in_memory(self) -> "TestedFeatures":
        return self if self.load is None else self.load()

    def origin(self) -> Origin:
        about = self.study.about | {"alternative": self.tester.alternative, "nan_policy": "omit"}
        about |= {"binary": True} if self.has_binary else {}
        has_exact_law = about["statistic"] in ("one-sample t", "two-sample t")
        are_exact = {False, has_exact_law}
        if self.load is None:
            tested = self.arrays["status"] == Status.TESTED
            are_exact = set(np.unique(self.arrays["exact"][tested]).tolist())
            if (self.arrays["n"][tested] == about["n_samples"]).all():
                del about["nan_policy"]
        origin = rank_origin(about, are_exact) if self.study.design.ranks else parametric_origin(about)
        return replace(origin, rough_below=self.rough_below)

    def summary(self) -> str:
        origin, about = self.origin(), self.study.about
        compared = f" ({words})" if (words := comparison_words(about)) else ""
        side = f", {self.tester.alternative}" * has_side(about)
        n_features = self.layout.entries.size // len(self.study.design.contrasts)
        sizes = f"{counted(n_features, 'feature')}, {about['n_samples']:,} samples"
        return f"{origin.test.removeprefix('the ')}{compared}{side}; {sizes}"

    def table(self) -> Any:
        origin, columns = self.origin(), {name: self.arrays[name] for name in self.tester.columns}
        return self.layout.recorded_table(
            columns, origin, "test", {"alternative": origin.alternative, **self.study.about}
        )

    def require_estimates(self, need: str) -> None:
        if self.study.design.ranks:
            raise ValueError(
                f"{need} standard errors, which a rank test lacks. Leave out ranks=True, or use .adjust('holm')."
            )
        if any(len(each) > 1 for each in self.study.design.contrasts):
            raise ValueError(
                f"{need} estimates, which an F test lacks. Give contrasts of one row each, such as 'pairwise' or "
                "'control'."
            )

    def contrast_null(self, method: str) -> ContrastNull:
        self.require_estimates(f"Method {method!r} needs")
        tested, size = self.in_memory(), len(self.study.design.contrasts)
        if tested.correlations is None:
            raise ValueError(
                f"The features have too many contrasts ({size:,}, and at most {MOST_CONTRASTS}) or, through missing "
                "values or unequal variances, too many different designs to integrate. Use 'bonferroni' or 'holm'."
            )
        kind = self.study.about.get("contrasts")
        kind = kind if isinstance(kind, str) else None
        if len(self.study.levels) == 2 and size == 1:
            # With two groups, the one contrast counts both as all the pairs and as a comparison with the control.
            kind = {"dunnett": "control", "tukey": "pairwise"}.get(method)
        df = np.nan_to_num(tested.arrays["df"], nan=1.0)
        return ContrastNull(*tested.correlations, df, self.tester.alternative, kind, self.layout.positions())


def run_test(raw: RawData, request: Request, alternative: Any, where: Any) -> TestedFeatures:
    alternative, study = check_alternative(alternative), read_study(raw.samples, request, drops_samples=True)
    check_alternative_of(study.design, alternative)
    tester, wanted = FeatureTester(study.design, alternative), raw.wanted(where)
    blank = TestedFeatures(ResultLayout.of(raw, study, tester.columns), study, tester, {})
    if not raw.is_lazy:
        return _loaded(blank, raw, wanted, where)
    from pdmt.labelled._raw._chunked import lazy_arrays

    arrays = lazy_arrays(raw, study, tester, wanted, may_be_screened(where))
    known = {"has_binary": raw.values.dtype == bool, "rough_below": rough_below(study.design, alternative)}
    return replace(blank, arrays=arrays, load=partial(_loaded, blank, raw, wanted, where), **known)


def _loaded(blank: TestedFeatures, raw: RawData, wanted: Bools, where: Any) -> TestedFeatures:
    tested = _computed(blank, raw, wanted)
    warn_of_screening(where, lambda: tested.arrays["p"])
    return tested


def _computed(blank: TestedFeatures, raw: RawData, wanted: Bools) -> TestedFeatures:
    design, entries, data = blank.study.design, blank.layout.entries, raw.measurements(blank.study.rows)
    if len(design.contrasts) > 1 and entries.size > _MOST_TESTS:
        raise ValueError(f"These contrasts make {entries.size:,} tests, and at most {_MOST_TESTS:,} fit. Test fewer.")
    arrays = blank.tester.run(data, wanted)
    report_untested(entries, arrays["status"].ravel(), design, omits_gaps=True, needs_one=True)
    warn_of_perfect_fits(arrays["statistic"], design, entries)
    positions = np.flatnonzero((arrays["status"] == Status.TESTED).any(axis=1))
    shape = Shape.of(data, positions, blank.study, raw.features)
    blank = replace(blank, rough_below=rough_below(design, blank.tester.alternative, shape.values))
    shape.check(positions.size, blank.tester.alternative)
    if design.ranks:
        return replace(blank, arrays=arrays)
    correlations = _correlations(data, positions, blank.study, arrays["n"][:, 0])
    return replace(blank, arrays=arrays, correlations=correlations, has_binary=shape.has_binary)


def _correlations(data: Measurements, positions: Ints, study: Study, n: Ints) -> tuple[Floats, Ints] | None:
    design, size, which = study.design, len(study.design.contrasts), np.zeros(n.size, np.intp)
    if size == 1 or size > MOST_CONTRASTS or any(len(each) > 1 for each in design.contrasts):
        return (np.ones((1, 1, 1)), which) if size == 1 else None
    if not design.equal_var and study.about["contrasts"] == "pairwise":
        # Games and Howell use the studentised range, which is that of groups of one size.
        units = np.vstack(design.contrasts) @ design.groups.sums(design.basis.T).T
        return as_correlations((units @ units.T)[None]), which
    contrasts = np.vstack(design.contrasts)
    known = {as_correlations((contrasts @ contrasts.T)[None])[0].round(10).tobytes(): 0}
    own = positions[n[positions] < design.n_samples] if design.equal_var else positions
    step = max(1, MOST_CELLS // max(size**2, design.n_samples, len(design.basis) ** 2))
    for start in range(0, own.size, step):
        chosen = own[start : start + step]
        matrices = contrast_correlations(centred_columns(data, chosen, design), design)
        which[chosen] = [known.setdefault((each.round(10) + 0.0).tobytes(), len(known)) for each in matrices]
        if len(known) * size**2 > MOST_CELLS:
            return None
    return np.frombuffer(b"".join(known)).reshape(-1, size, size), which
