"""A wide table, with columns such as logFC_gut and p_gut for each contrast: which go with the corrected p-values."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pdmt._words import printable
from pdmt.labelled._containers._names import is_usual_name, names_adjusted_values, names_logarithm
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._text import may_be_pvalues
from pdmt.labelled._record._store import read_records
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._labels import other_names, values_at
from pdmt.reports._tables._roles import names_tests

_OF_P = re.compile(r"(raw|adj)?p(val|value)?s?(adj)?|val(ue)?s?|raw|unc|nominal|adj(usted)?|(neg|m)?log10p?|fdr")
_SAMPLE = 100
Words = tuple[str, ...]


class Contrasts(NamedTuple):
    """The words that qualify the name of the corrected column, and those of the other columns of p-values."""

    own: Words = ()
    others: frozenset[Words] = frozenset()

    def role_of(self, name: Hashable) -> Hashable | None:
        """The name without the words of this contrast. None if it belongs to another."""
        if not self.others or names_tests(name):
            return name
        words = _words(name)
        places = {each: place for each in (self.own, *self.others) if (place := _place(each, words)) is not None}
        # "liver_male" is not "liver".
        longest = max(places, key=len, default=None)
        if longest != self.own:
            return name if longest is None else None
        return " ".join(words[: places[longest]] + words[places[longest] + len(longest) :]) or name


def contrasts_of(result: StoredResult) -> Contrasts:
    if result.source is None or result.parts:
        return Contrasts()
    records = read_records(open_container(result.entries.table)).values()
    written = {column for record in records if record["kind"] != "test" for column in record["columns"]}
    names = [name for name in other_names(result.entries) if name not in written and _holds_pvalues(result, name)]
    own = _qualifier(result.source.name)
    return Contrasts(own, frozenset(map(_qualifier, names)) - {own})


def _words(name: Hashable) -> Words:
    return tuple(re.findall(r"[^\W_]+", printable(name).lower()))


def _place(part: Words, words: Words) -> int | None:
    return next((at for at in range(len(words)) if part and words[at : at + len(part)] == part), None)


def _qualifier(name: Hashable) -> Words:
    return () if is_usual_name(name) else tuple(word for word in _words(name) if not _OF_P.fullmatch(word))


def _holds_pvalues(result: StoredResult, name: Hashable) -> bool:
    """Whether a column holds the raw p-values of some contrast."""
    words = _words(name)
    is_log = any(names_logarithm(word) for word in words)
    if not (is_log or any(map(is_usual_name, words))) or any(names_adjusted_values(f"p {word}") for word in words):
        return False
    values = values_at(result.entries, name, np.arange(min(_SAMPLE, result.entries.size)))[0]
    return may_be_pvalues(values, np.inf if is_log else 1)
