"""The sentences that say where the p-values came from."""

from pdmt._bibliography._works import citations
from pdmt._words import printable
from pdmt.labelled._record._origins import Origin
from pdmt.reports._text._phrases import SIDES, bracketed

_SINCE = {
    "filtered": "Some of those p-values were left out or masked afterwards, so this description may not apply to all.",
    "edited": "Those p-values were changed afterwards, so this description may not apply.",
    "unchecked": "The software could not check that those p-values were unchanged since.",
}


def origin_words(origin: Origin) -> str:
    """The test, with all that a reader needs to repeat it."""
    side = SIDES.get(origin.alternative or "")
    return origin.test + bracketed(*citations(origin.references), origin.contrast, side, *origin.details)


def origin_footnote(origin: Origin) -> str:
    subject, verb = origin.quantity, "is" if origin.quantity.startswith("one ") else "are"
    note = printable(f"{subject[:1].upper()}{subject[1:]} {verb} from {origin_words(origin)}.")
    return note + " They may have been changed since." * (origin.state != "intact")


def origin_sentences(origins: list[Origin]) -> list[str]:
    """A sentence for each step that made the p-values, in order. Origins that read the same are told once."""
    sentences = []
    for origin in origins:
        if origin.test:
            computed = printable(f"We computed {origin.quantity} with {origin_words(origin)}.")
            sentences += [*origin_sentences(list(origin.inputs)), computed, _SINCE.get(origin.state, "")]
    return list(dict.fromkeys(filter(None, sentences)))


def has_unknown_origin(origins: list[Origin]) -> bool:
    """Whether some of the p-values are not, or no longer, those of a known test."""
    return any(not each.test or each.state == "edited" or has_unknown_origin(list(each.inputs)) for each in origins)
