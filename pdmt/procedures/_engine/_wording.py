"""The words that a method brings to its reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

# A template in which {} is the value, a phrase for each choice, or a function of the recorded value.
Phrase: TypeAlias = str | Mapping[Any, str] | Callable[[Any], str]


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What has no words here, or in reports/_text, is still stated by its name."""

    # Noun phrases for "We used ...", by option. An empty one leaves the option out. Where the value is a column or an
    # array, {} is its name in brackets, with a space before it, or nothing.
    options: Mapping[str, Phrase] = field(default_factory=dict)
    # The subject of "... was 0.8.", by estimate.
    estimates: Mapping[str, str] = field(default_factory=dict)
    # The headings of the method's own columns, by suffix.
    headings: Mapping[str, str] = field(default_factory=dict)
    # Given the record, sentences that follow "We used ...", for what takes several options to say.
    settings: Callable[[Mapping[str, Any]], list[str]] = lambda record: []
    # Given the record, sentences that follow the guarantee, such as what it does not cover.
    remarks: Callable[[Mapping[str, Any]], list[str]] = lambda record: []
    # True where the remarks already say that the weights must be fixed in advance.
    states_proviso: bool = False
    # False where an entry with no p-value keeps its share of the level.
    drops_untested: bool = True
    # Given the record, a sentence in the place of "Of the 15 null hypotheses, 3 were rejected."
    outcome: Callable[[Mapping[str, Any]], str] | None = None
