"""What a reader who sees only a table must know of its methods."""

import re

from pdmt._bibliography._works import citations
from pdmt._messages import counted
from pdmt._words import printable
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._record import origins_of, rate_of
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import plain_number
from pdmt.reports._text._changes import MAY_NOT_APPLY
from pdmt.reports._text._conventions import GENOME_WIDE_WORDS, is_genome_wide
from pdmt.reports._text._method import one_alpha_sentence, wording_of
from pdmt.reports._text._origins import origin_footnote
from pdmt.reports._text._paragraph import has_families
from pdmt.reports._text._phrases import bracketed, confidence_words, title_of

_ABBREVIATIONS = {
    "CI": "confidence interval",
    "df": "degrees of freedom",
    "FCR": "false coverage rate",
    "FDP": "false discovery proportion",
    "FDR": "false discovery rate",
    "FWER": "family-wise error rate",
    "SE": "standard error",
}
_CAVEATS = {
    "asymptotic": " The guarantee is asymptotic.",
    "heuristic": " This is a heuristic, with no proven guarantee.",
    "none": " No error rate is guaranteed.",
}


def method_name(record: Record) -> str:
    """The method's name for a heading or a cell, such as "Holm step-down"."""
    if record["method"] == "none":
        return "Genome-wide threshold" if is_genome_wide(record) else "No correction"
    name = printable(record["title"] or record["method"]).removeprefix("the ").removeprefix("a ")
    if not name.endswith("'s procedure"):
        name = name.removesuffix(" procedure").removesuffix(" correction")
    name = name.removesuffix("'s procedure")
    is_fixed = name[1:].removeprefix("-")[:1].isupper() or not name[:1].isascii()
    return name if is_fixed else name[:1].upper() + name[1:]


def has_own_name(result: StoredResult) -> bool:
    """Whether the user named the result."""
    record = result.record
    source = as_name(record["source"])
    parts = [str(part) for part in (source if isinstance(source, tuple) else [source]) if part != ""]
    is_default = result.name == "_".join([*parts, record["method"]])
    return not (is_default or record["kind"] == "test" or result.parts)


def result_labels(results: list[StoredResult]) -> list[str]:
    """What tells the results apart: the user's names for them, else their methods, else pdmt's names."""
    labels = [printable(each.name) if has_own_name(each) else method_name(each.record) for each in results]
    return [
        label if labels.count(label) == 1 else printable(each.name) for label, each in zip(labels, results, strict=True)
    ]


def method_footnotes(results: list[StoredResult]) -> list[str]:
    origins = [origin for result in results for origin in origins_of(result.record) if origin.test]
    notes = [origin_footnote(origin) for origin in origins]
    for result, label in zip(results, result_labels(results), strict=True):
        note = f"{method_name(result.record)}. {MAY_NOT_APPLY}" if result.is_altered else method_footnote(result.record)
        notes.append(f"{label}: {note}" if len(results) > 1 and has_own_name(result) else note)
    return list(dict.fromkeys(notes))


def method_footnote(record: Record) -> str:
    """The method, and what it is to control."""
    if record["kind"] == "test":
        return "They are not corrected for multiple testing."
    level = plain_number(record["alpha"])
    if is_genome_wide(record):
        return f"Significance is at {GENOME_WIDE_WORDS}."
    if record["method"] == "none":
        subject = "The intervals are" if record["kind"] == "intervals" else f"Significance is at p ≤ {level}, and is"
        return f"{subject} not corrected for multiple testing."
    method = title_of(record) + bracketed(*citations(record["references"]))
    noun = "estimate" if record["kind"] == "intervals" else "test"
    tests = f"the {noun}s" if record["n_tests"] is None else counted(record["n_tests"], noun)
    scope = " within each family" if has_families(record) else ""
    if record["kind"] == "bound":
        confidence = confidence_words(record["alpha"])
        note = f"The bounds are from {method} on {tests}, with {confidence} confidence for all sets at once."
    elif record["error_rate"] == "none":
        note = f"Corrected for {tests} with {method}{scope}."
    else:
        note = f"Corrected for {tests} with {method}, to keep {rate_of(record).words}{scope} at or below {level}."
    others = [*wording_of(record).remarks(record), one_alpha_sentence(record)]
    return printable(" ".join(filter(None, [note + _CAVEATS.get(record["guarantee"], ""), *others])))


def abbreviations(texts: list[str]) -> str:
    words = set(re.findall(r"\w+", " ".join(texts)))
    used = [f"{short}, {long}" for short, long in _ABBREVIATIONS.items() if short in words]
    return "; ".join(used) + "." if used else ""
