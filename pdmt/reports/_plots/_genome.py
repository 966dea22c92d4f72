"""The order of chromosomes, and their places side by side on one axis."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Floats, Ints
from pdmt.labelled._inputs._arguments import Labels
from pdmt.reports._plots._canvas import literal

_LAST_CHROMOSOMES = ("x", "y", "xy", "z", "w", "m", "mt", "mito", "mtdna")
_NUMERALS = {
    tens + units: 10 * n_tens + n_units
    for n_tens, tens in enumerate(("", "X", "XX", "XXX"))
    for n_units, units in enumerate(("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"))
    if tens or units
}
# Of a tick label.
_INCHES_PER_CHARACTER = 0.075


def _short_name(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    name = re.sub(r"^chr(?:om(?:osome)?)?[_ ]?(?=.)", "", literal(label).strip(), flags=re.IGNORECASE)
    name = re.sub(r"^0+(?=[0-9]+$)", "", name)
    return name.upper() if name.lower() in ("x", "y", "xy", "m", "mt") else name


def _sorted(names: set[str]) -> list[str]:
    # X is ten among Roman numerals, and the sex chromosome among Arabic ones.
    is_roman = any(name in _NUMERALS and name != "X" for name in names) and not any(map(str.isdigit, names))

    def key(name: str) -> tuple[Any, ...]:
        if is_roman and name in _NUMERALS:
            return (0, ["", _NUMERALS[name], ""])
        if name.lower() in _LAST_CHROMOSOMES:
            return (1, _LAST_CHROMOSOMES.index(name.lower()))
        pieces = re.split(r"([0-9]+)", name)
        return (0 if pieces[0] == "" else 2, [int(text) if place % 2 else text for place, text in enumerate(pieces)])

    return sorted(names, key=key)


def in_genome_order(labels: Labels, is_ordered: bool) -> tuple[Ints, list[str]]:
    """New codes, for the chromosomes that occur. "chr1", "1" and 1 are one chromosome."""
    used = np.flatnonzero(np.bincount(labels.codes, minlength=len(labels.keys)))
    short = [_short_name(key) for key in labels.keys[used]]
    names = list(dict.fromkeys(short)) if is_ordered else _sorted(set(short))
    new_codes = np.zeros(len(labels.keys), np.intp)
    new_codes[used] = pd.Index(names).get_indexer(short)
    return new_codes[labels.codes], names


def along_genome(codes: Ints, places: Floats, n_chromosomes: int) -> tuple[Floats, Floats]:
    """The place of each test with the chromosomes end to end, and the middle of each chromosome."""
    if n_chromosomes <= 1:
        return places, np.zeros(n_chromosomes)
    lowest, highest = np.full(n_chromosomes, np.inf), np.full(n_chromosomes, -np.inf)
    np.minimum.at(lowest, codes, places)
    np.maximum.at(highest, codes, places)
    lengths = highest - lowest
    steps = lengths + (0.1 * lengths.mean() or 1.0)
    starts = np.cumsum(steps) - steps
    return places + (starts - lowest)[codes], starts + lengths / 2


def spaced_ticks(centres: Floats, names: list[str], inches: float) -> list[int]:
    """The labels that do not run into the one before; ``centres`` are shares of the axis."""
    ticks, reached = [], -np.inf
    for tick, (centre, name) in enumerate(zip(centres * inches, names, strict=True)):
        half = _INCHES_PER_CHARACTER * (len(name) + 0.4) / 2
        if centre - half >= reached:
            ticks.append(tick)
            reached = centre + half
    return ticks
