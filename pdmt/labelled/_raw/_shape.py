"""A look at some of the features, for signs that their distribution does not suit the test."""

from dataclasses import dataclass

import numpy as np

from pdmt._messages import warn
from pdmt._types import Alternative, Bools, Floats, Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._raw._cautions import examples_of, warn_of_skew
from pdmt.labelled._raw._design import Study
from pdmt.labelled._raw._slips import names_strata
from pdmt.models._columns import Columns, Measurements, as_doubles, screen
from pdmt.models._dependence import harmful_autocorrelation, vary_between_blocks
from pdmt.models._design import Design
from pdmt.models._skewness import may_mind_skew, plain_skewness, spread_out
from pdmt.models._spread import FEW_EVENTS, are_binary, have_few_events, pools_variances, understate_variance

# Among thousands of features some are always odd. A warning needs this share of them.
_COMMON = 0.1


def centred_columns(data: Measurements, positions: Ints, design: Design) -> Columns:
    values, precision = data.columns(positions), data.precision[positions]
    return Columns.centred(as_doubles(values), screen(values, precision, True)[1], precision, design)


@dataclass(frozen=True)
class Shape:
    study: Study
    # The features that are looked at: their positions, their values, and the same ready for least squares.
    chosen: Ints
    values: Floats
    columns: Columns
    # The labels of all the features, which a chunk of a lazy array lacks.
    features: Entries | None

    @classmethod
    def of(cls, data: Measurements, tested: Ints, study: Study, features: Entries | None) -> "Shape":
        chosen = spread_out(tested, study.design.n_samples)
        columns = centred_columns(data, chosen, study.design)
        return cls(study, chosen, as_doubles(data.columns(chosen)), columns, features)

    @property
    def design(self) -> Design:
        return self.study.design

    @property
    def has_binary(self) -> bool:
        return bool(are_binary(self.values).any())

    def check(self, n_features: int, alternative: Alternative) -> None:
        """Warn if the data do not suit parametric p-values. One warning is enough, since these faults come together."""
        if self.design.ranks or not (self._warn_of_few_events() or self._warn_of_skew(n_features, alternative)):
            self.check_errors()

    def check_errors(self) -> None:
        """Warn of errors that make a standard error too small. Rearranging the samples does not mend that."""
        if not (self._warn_of_autocorrelation() or self._warn_of_blocks()):
            self._warn_of_variances()

    def _warn_of_autocorrelation(self) -> bool:
        order = self.study.in_time
        correlation = None if order is None else harmful_autocorrelation(self.columns, self.design, order)
        if correlation is not None:
            warn(
                f"The samples are a series in time, and successive residuals are correlated ({correlation:.2g} on "
                "average). The test takes them as independent, so p-values can be far too small. Average over longer "
                "periods, or give a season's labels as a covariate if that is the cause."
            )
        return correlation is not None

    def _warn_of_blocks(self) -> bool:
        about = self.study.about
        # Sites are strata, in which a real effect may well differ.
        if not self.design.equal_var or all(map(names_strata, about.get("blocks", ()))):
            return False
        found = vary_between_blocks(self.columns, self.design)
        if is_common := bool(found.mean() >= _COMMON):
            warn(
                f"In {self._named(found)}, the effect varies between the blocks more than the pooled variance allows, "
                "as with replicates or without sphericity. So p-values are too small and intervals too short. Compute "
                "each difference within the blocks, as with pivot_table, and test those differences with no x. If the "
                "blocks are strata and not subjects, give them as covariates."
            )
        return is_common

    def _warn_of_variances(self) -> None:
        if not pools_variances(self.design):
            return
        found = understate_variance(self.columns, self.design, self.chosen.size * len(self.design.contrasts))
        if found.mean() >= _COMMON:
            warn(
                f"The groups plainly differ in variance in {self._named(found)}, so that pooling the variances makes "
                "p-values too small and intervals too short. Give equal_var=False, or transform the data."
            )

    def _warn_of_few_events(self) -> bool:
        found = are_binary(self.values)
        found[found] = have_few_events(self.values[:, found], self.design)
        if is_common := bool(found.mean() >= _COMMON):
            warn(
                f"There are only 0s and 1s in {self._named(found)}, and a group expects fewer than {FEW_EVENTS} of "
                "either, which is too few for a t or F test. Count the events and use .mt.fisher_exact(), or use "
                ".mt.permutation_test()."
            )
        return is_common

    def _warn_of_skew(self, n_features: int, alternative: Alternative) -> bool:
        design = self.design
        skewness = plain_skewness(self.columns, design, n_features, alternative) if may_mind_skew(design) else None
        if skewness is not None:
            way_out = "" if design.kind == "one-sample t" else ", or use ranks=True or .mt.permutation_test()"
            warn_of_skew(skewness, "this design does not even that out", way_out)
        return skewness is not None

    def _named(self, found: Bools) -> str:
        if self.features is None:
            return "some features"
        marked = np.zeros(self.features.size, bool)
        marked[self.chosen[found]] = True
        return f"{'some features' if found.sum() > 1 else 'a feature'} {examples_of(self.features, marked)}"
