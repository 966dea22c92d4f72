"""The labels of the results of a test: an entry per feature, or per feature and contrast."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote
from pdmt._types import Array
from pdmt.labelled._containers._base import ORIGIN_ATTR, Entries
from pdmt.labelled._containers._pandas import FrameEntries
from pdmt.labelled._containers._xarray import DatasetEntries, _record_attrs
from pdmt.labelled._images._signs import note_signs
from pdmt.labelled._raw._design import Study
from pdmt.labelled._raw._samples import LAYOUT, RawData
from pdmt.labelled._record._origins import Origin, with_origin
from pdmt.labelled._record._record import make_test_record
from pdmt.labelled._record._store import describing
from pdmt.models._features import CENTRES

CONTRAST = "contrast"
_MEANINGS = {
    "n": "number of samples used",
    "estimate": "estimate",
    "se": "standard error",
    "df_num": "numerator degrees of freedom",
    "df": "residual degrees of freedom",
    "statistic": "test statistic",
    "p": "p-value",
}


@dataclass(frozen=True)
class ResultLayout:
    entries: Entries
    attrs: dict[Hashable, Any]
    # The names of the columns for the means, or medians, of two groups.
    centres: dict[str, str]

    @classmethod
    def of(cls, raw: RawData, study: Study, columns: Iterable[str]) -> "ResultLayout":
        word = "median" if study.design.ranks else "mean"
        centres = {key: f"{word}_{level}" for key, level in zip(CENTRES, study.levels, strict=False)}
        needed = [centres.get(name, name) for name in columns] + [CONTRAST] * (study.contrasts is not None)
        features = raw.features
        taken = [*features.array.coords, *features.array.dims] if isinstance(features, DatasetEntries) else []
        if clashes := [name for name in needed if name in taken]:
            raise ValueError(f"The results need the name {listing(clashes)}, which a coordinate has. Rename it.")
        return cls(features if study.contrasts is None else _by_contrast(features, study.contrasts), raw.attrs, centres)

    def name(self, column: str) -> str:
        return self.centres.get(column, column)

    def meaning(self, column: str) -> str:
        return _MEANINGS.get(column) or self.name(column).replace("_", " of group ", 1)

    def wrap(self, values: Array, column: str) -> Any:
        """A fresh Series or DataArray."""
        wrapped = self.entries.wrap(
            values.reshape(-1).copy() if isinstance(values, np.ndarray) else values, self.name(column)
        )
        wrapped.attrs = dict(self.attrs)
        return wrapped

    def pvalues(self, p: Array, statistics: Array, origin: Origin) -> Any:
        labelled = self.wrap(p, "p")
        return with_origin(labelled, note_signs(labelled, self.wrap(statistics, "statistic"), origin))

    def table(self, columns: dict[str, Array], origin: Origin) -> Any:
        """A DataFrame or Dataset, with the origin on ``p``."""
        p = self.pvalues(columns["p"], columns["statistic"], origin)
        wrapped = {self.name(name): p if name == "p" else self.wrap(each, name) for name, each in columns.items()}
        if isinstance(self.entries, DatasetEntries):
            return xr.Dataset(wrapped, attrs=dict(self.attrs))
        table = pd.DataFrame({name: each.to_numpy() for name, each in wrapped.items()}, p.index)
        # A DataFrame keeps the origins of its columns itself.
        table.attrs = {**self.attrs, ORIGIN_ATTR: p.attrs[ORIGIN_ATTR]}
        return table

    def recorded_table(self, columns: dict[str, Array], origin: Origin, verb: str, about: dict[str, Any]) -> Any:
        """The `table` with a record, from which a report or ``intervals`` learns what the estimates are."""
        n_tests = np.count_nonzero(~np.isnan(columns["p"])) if isinstance(columns["p"], np.ndarray) else None
        record = make_test_record(self.entries, verb, origin, n_tests=n_tests, options=about)
        record["source"], table = None, self.table(columns, origin)
        ordered = sorted(columns, key=lambda column: column != "p")
        # Lazy values have no checksum.
        values = {self.name(each): record["checksum"] and np.ravel(table[self.name(each)]) for each in ordered}
        record = describing(record, values, self.entries.size)
        if isinstance(table, pd.DataFrame):
            table.attrs["mt"] = {"p": record}
        else:
            for column in ordered:
                table.variables[self.name(column)].attrs |= _record_attrs("p", self.meaning(column), record)
        return table

    def positions(self) -> Any:
        """The position of each test, with its labels, by which a null finds it."""
        return self.entries.wrap(np.arange(self.entries.size), "position")


def _by_contrast(features: Entries, labels: list[Any]) -> Entries:
    contrasts = pd.Index(labels, name=CONTRAST, tupleize_cols=False)
    if isinstance(features, DatasetEntries):
        blank = np.broadcast_to(False, (*features.shape, len(labels)))
        table = features.table.drop_vars([LAYOUT, CONTRAST], errors="ignore").assign_coords({CONTRAST: labels})
        entries: Entries = DatasetEntries(table.assign({LAYOUT: ((*features.array.dims, CONTRAST), blank)}), LAYOUT)
    else:
        index = features.table.index
        if CONTRAST in index.names:
            raise ValueError(
                f"The results need the name {quote(CONTRAST)}, which a level of the columns has. Rename it."
            )
        index = (index.rename("feature") if index.names == [None] else index).repeat(len(labels))
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        # These codes keep the contrasts in their order, as in unstack.
        each = pd.CategoricalIndex(
            pd.Categorical.from_codes(np.arange(len(index)) % len(labels), contrasts), name=CONTRAST
        )
        joined = pd.MultiIndex.from_arrays([*levels, each]).set_levels(contrasts, level=-1)
        entries = FrameEntries(pd.DataFrame(index=joined), None)
    entries.title = features.title
    return entries
