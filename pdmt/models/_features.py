"""Testing every feature under one design: the columns of the results, a piece of the features at a time."""

from dataclasses import dataclass

import numpy as np

from pdmt._types import Alternative, Array, Bools, Floats, Ints
from pdmt.models._columns import Columns, Measurements, Status, as_doubles, screen
from pdmt.models._design import Design
from pdmt.models._linear import contrast_pvalues, test_contrasts
from pdmt.models._ranks import medians, rank_tests

# The mean, or with ranks the median, of each of two groups.
CENTRES = ("first", "second")
# For the caller, and not for the table: the `Status`, and whether the p-value of a rank test is exact.
_NOTES = {"status": np.int8(Status.ABSENT), "exact": np.False_}


@dataclass(frozen=True)
class FeatureTester:
    design: Design
    alternative: Alternative

    @property
    def columns(self) -> list[str]:
        """Those of the table, in order."""
        design = self.design
        if design.ranks:
            fitted = {"F": ["df"], "slope t": ["estimate", "df"]}.get(design.kind, ["estimate"])
        else:
            has_f = any(len(each) > 1 for each in design.contrasts)
            fitted = [*["estimate", "se"] * (design.kind != "F"), *["df_num"] * has_f, "df"]
        has_two_groups = design.kind != "slope t" and design.x.max() == 1
        return ["n", *CENTRES * bool(has_two_groups), *fitted, "statistic", "p"]

    @property
    def blanks(self) -> dict[str, np.generic]:
        """What each array of `run` holds for a feature that is not tested."""
        return {name: np.int64(0) if name == "n" else np.float64(np.nan) for name in self.columns} | _NOTES

    def run(self, data: Measurements, wanted: Bools) -> dict[str, Array]:
        """Arrays of features × contrasts. Missing values are left out feature by feature."""
        shape = (wanted.size, len(self.design.contrasts))
        results = {name: np.full(shape, blank) for name, blank in self.blanks.items()}
        positions = np.flatnonzero(wanted)

        def fill(piece: slice, values: Array) -> None:
            self._fill(results, positions[piece], as_doubles(values), data.precision[positions[piece]])

        data.each_piece(fill, positions, values_per_feature(self.design))
        return results

    def _fill(self, results: dict[str, Array], positions: Ints, values: Floats, precision: Floats) -> None:
        status, sizes = screen(values, precision, allows_gaps=True)
        missing = self._unused(np.isnan(values))
        results["status"][positions] = status[:, None]
        results["n"][positions] = (len(values) - missing.sum(axis=0, dtype=np.int32))[:, None]
        if CENTRES[0] in results:
            for name, members in zip(CENTRES, self.design.groups.members, strict=True):
                results[name][positions] = self._centre(values[members], missing[members])[:, None]
        if (kept := status == Status.TESTED).any():
            values = values if kept.all() else values[:, kept]
            tests = self._rank_tests(values) if self.design.ranks else self._tests(values, sizes[kept], precision[kept])
            for number, test in enumerate(tests):
                results["status"][positions[kept], number] = test["status"]
                tested = test.pop("status") == Status.TESTED
                for name in test.keys() & results.keys():
                    results[name][positions[kept][tested], number] = test[name][tested]

    def _unused(self, missing: Bools) -> Bools:
        """A value that is alone in its block adds nothing to a test, as when one of a pair is missing."""
        blocks = self.design.absorbed
        if blocks is None or blocks.count == 1 or (blocks.sizes.min() > 1 and not missing.any()):
            return missing
        return missing | (blocks.sums((~missing).astype(float)) < 2)[blocks.codes]

    def _centre(self, values: Floats, missing: Bools) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            if self.design.ranks:
                return medians(values)
            values[missing] = 0
            return values.sum(axis=0) / (len(values) - missing.sum(axis=0, dtype=np.int32))

    def _tests(self, values: Floats, sizes: Floats, precision: Floats) -> list[dict[str, Array]]:
        tests = test_contrasts(Columns.centred(values, sizes, precision, self.design), self.design)
        return [
            test._asdict()
            | {"p": contrast_pvalues(test.statistic, len(contrast), test.df, self.alternative)}
            | ({"df_num": np.full(sizes.size, len(contrast))} if len(contrast) > 1 else {})
            for test, contrast in zip(tests, self.design.contrasts, strict=True)
        ]

    def _rank_tests(self, values: Floats) -> list[dict[str, Array]]:
        tests = rank_tests(values, self.design, self.alternative)
        return [test | {"status": np.where(np.isnan(test["p"]), Status.TOO_FEW, Status.TESTED)} for test in tests]


def values_per_feature(design: Design) -> int:
    """About how many numbers the largest array holds for one feature, as far as that should shrink a piece."""
    if design.equal_var:
        matrices = len(design.basis) * (len(design.basis) + design.n_samples - design.df)
    else:
        matrices = design.groups.count * len(design.unabsorbed.basis) ** 2
    # The matrices are held only for features with gaps, and need not fit the cache.
    return max(design.n_samples, matrices // 64)
