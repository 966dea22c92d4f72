"""Samples that count as independent, where a column, level or coordinate says that they are of the same subjects."""

import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdmt._messages import quote, warn
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import Labels, cross, factorize
from pdmt.labelled._raw._slips import NAME_OF_SITES, NAME_OF_SUBJECTS
from pdmt.labelled._raw._variables import Variable, read_variable
from pdmt.models._blocks import Blocks


class Repeated(NamedTuple):
    name: Hashable
    # A code per sample: by that name alone, and within each site, which may number its subjects from 1.
    codes: Ints
    in_sites: Ints
    n_subjects: int

    @property
    def fault(self) -> str:
        return (
            f"The {self.codes.size:,} samples count as independent, but by {quote(self.name)} they are of "
            f"{self.n_subjects:,} subjects."
        )

    @property
    def denial(self) -> str:
        return f"If the samples are independent, drop or rename {quote(self.name)}."


def repeated_subjects(samples: Entries, rows: Ints | None) -> Iterator[Repeated]:
    def labels(name: Hashable) -> Labels:
        return factorize(read_variable(samples, name, "blocks", as_labels=True).take(rows).values, None)

    for name in _names_like(samples, NAME_OF_SUBJECTS):
        subjects = labels(name)
        known = ~subjects.keys.isna()[subjects.codes]
        in_sites = cross([subjects, *map(labels, _names_like(samples, NAME_OF_SITES))]).codes
        count = np.unique(in_sites[known]).size
        # Two values are more likely to tell patients from controls.
        if len(subjects.keys.dropna()) > 2 and count < np.count_nonzero(known):
            yield Repeated(name, subjects.codes, in_sites, count)


def warn_of_repeated_subjects(
    samples: Entries, rows: Ints | None, variables: list[Variable], blocks: Blocks | None, is_whole: bool
) -> None:
    for each in repeated_subjects(samples, rows):
        is_modelled = any(_separates(variable, each.codes) for variable in variables) or (
            blocks is not None
            and (Blocks(each.in_sites).hold_constant(blocks.codes) if is_whole else blocks.hold_constant(each.codes))
        )
        if not is_modelled:
            warn(
                f"{each.fault} To compare within subjects, give blocks={quote(each.name)}; between them, average each "
                f"subject first. {each.denial}"
            )
            return
        if blocks is not None and not is_whole and _has_replicates(blocks, variables):
            warn(
                f"Some samples are replicates: they have the same {quote(each.name)} and the same value of every "
                "variable of the design. They count as independent, as if all subjects had the same effect. Average "
                f"them first. If only these subjects matter, say so by renaming {quote(each.name)}."
            )
            return


def _has_replicates(blocks: Blocks, variables: list[Variable]) -> bool:
    cells = pd.DataFrame({at: factorize(each.values, None).codes for at, each in enumerate(variables)})
    return bool(cells.assign(block=blocks.codes).duplicated().any())


def _separates(variable: Variable, subjects: Ints) -> bool:
    """Whether no two subjects share a label of it. Whole numbers of such a name have a warning of their own."""
    is_code = variable.values.dtype.kind in "iu" and NAME_OF_SUBJECTS.fullmatch(variable.name or "")
    if variable.is_numeric and not is_code:
        return False
    return Blocks(factorize(variable.values, None).codes).hold_constant(subjects)


def _names_like(samples: Entries, pattern: re.Pattern[str]) -> list[Hashable]:
    table = samples.table
    if isinstance(table, pd.DataFrame):
        names = [*table.index.names, *table.columns.tolist()]
    else:
        names = [name for name, each in table.variables.items() if each.dims == table[samples.name].dims]
    found = [name for name in names if isinstance(name, str) and pattern.fullmatch(name)]
    return [name for name in found if found.count(name) == 1]
