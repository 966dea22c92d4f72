"""The paragraph for the methods section of a paper, made from a record alone."""

from decimal import Decimal

from pdmt._bibliography._works import citations
from pdmt._messages import counted
from pdmt._words import in_words, printable, quoted
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._record import origins_of, rate_of
from pdmt.procedures._engine._claims import (
    ANY_DEPENDENCE,
    GIVEN_BOUNDS,
    INDEPENDENCE,
    NOTHING,
    POSITIVE_DEPENDENCE,
    PRIOR_EFFECTS,
    SIMES_INEQUALITY,
)
from pdmt.reports._tables._cells import plain_number
from pdmt.reports._text._entries import wording_of
from pdmt.reports._text._nulls import null_sentence
from pdmt.reports._text._origins import has_unknown_origin, origin_sentences
from pdmt.reports._text._phrases import bracketed, estimate_sentences, settings_words

_ASSUMPTIONS = {
    ANY_DEPENDENCE: "under any dependence between the tests",
    INDEPENDENCE: "assuming that the tests are independent",
    POSITIVE_DEPENDENCE: "assuming that the tests are independent or positively dependent (PRDS)",
    SIMES_INEQUALITY: "assuming Simes' inequality, which holds under independence or positive dependence (PRDS)",
    GIVEN_BOUNDS: "assuming that the given bounds hold together with that confidence",
    NOTHING: "",
    "": "",
}
_PRIOR = {"weights": "weights", "effects": "effect sizes", "groups": "groups"}


def software_sentence(records: list[Record]) -> str:
    versions = list(dict.fromkeys(record["version"] for record in records))
    return f"The computations used pdmt {in_words(versions)}."


def result_sentences(
    record: Record, n_entries: int | None, has_inequalities: bool = False, names_source: bool = False
) -> list[str]:
    """``n_entries`` counts the untested entries too. ``has_inequalities`` is for p-values given as "<0.001"."""
    sentences, wording = origin_sentences(origins_of(record)), wording_of(record)
    sentences += [_action(record, names_source), *_tests(record, n_entries, has_inequalities)]
    if settings := settings_words(record["options"], record["estimates"], wording):
        sentences.append(f"We used {in_words(settings)}.")
    sentences += [
        null_sentence(record),
        *estimate_sentences(record["estimates"], record["options"], wording),
        _guarantee(record),
        *wording.remarks(record),
    ]
    if None not in (record["n_rejected"], record["n_tests"]):
        outcome = _outcome(record["n_rejected"], record["n_tests"])
        sentences.append(outcome if wording.outcome is None else wording.outcome(record))
    return [printable(sentence) for sentence in sentences if sentence]


def has_families(record: Record) -> bool:
    return bool(record["by"] or record["dim"]) if record["n_families"] is None else record["n_families"] > 1


def _action(record: Record, names_source: bool) -> str:
    title = record["title"] or f"the method {quoted(record['method'])}"
    method = title + bracketed(*citations(record["references"]))
    tests = "the tests" if record["n_tests"] is None else counted(record["n_tests"], "test")
    if record["options"].get("pool"):
        tests += f", pooled from {in_words([quoted(name) for name in record['source']])},"
    elif names_source:
        tests += f" ({quoted(record['source'])})"
    if record["kind"] == "bound":
        return f"We computed post hoc bounds on the false discoveries among {tests} with {method}."
    if record["method"] == "none":
        level = plain_number(record["alpha"])
        return f"We compared the p-values of {tests} with the level {level}, with no correction for multiple testing."
    return f"We corrected {tests} for multiple testing with {method}{_families(record)}."


def _families(record: Record) -> str:
    if not has_families(record):
        return ""
    names = [quoted(level) for level in record["by"] or ()]
    parts = [f"defined by {in_words(names)}"] if names and all(names) else []
    if record["dim"]:
        parts.append(f"each running along {in_words([quoted(dim) for dim in record['dim']])}")
    families = "family" if record["n_families"] is None else f"of {record['n_families']:,} families"
    return f", separately in each {families}" + (f" ({'; '.join(parts)})" if parts else "")


def _tests(record: Record, n_entries: int | None, has_inequalities: bool) -> list[str]:
    options, sentences = record["options"], []
    is_counted = None not in (n_entries, record["n_tests"]) and "n_tests" not in options
    n_untested = n_entries - record["n_tests"] if is_counted else 0
    if "where" in options:
        mask = quoted(options["where"])
        rest = f", which left out {n_untested:,} of {n_entries:,}" if n_untested > 0 else ""
        sentences.append(
            f"We tested only the entries with a p-value inside {f'the mask {mask}' if mask else 'a mask'}{rest}."
        )
    elif n_untested > 0:
        subject, verb = ("One more entry", "was") if n_untested == 1 else (f"Another {n_untested:,} entries", "were")
        sentences.append(f"{subject} had no p-value and {verb} not counted.")
    if "n_tests" in options:
        family = "Each family" if has_families(record) else "The family"
        sentences.append(
            f"{family} counted {counted(options['n_tests'], 'test')}; p-values not at hand were taken as 1."
        )
    if has_inequalities:
        sentences.append(
            "Where a p-value was reported only as an inequality or as not significant, "
            "we took the largest value that it could have."
        )
    return sentences


def _guarantee(record: Record) -> str:
    guarantee, alpha = record["guarantee"], record["alpha"]
    origins = origins_of(record)
    inherited = [each for each in record["assumptions"] if any(each in origin.assumptions for origin in origins)]
    assumption = _assumption([each for each in record["assumptions"] if each not in inherited])
    if guarantee == "none" or record["error_rate"] == "none":
        return "No error rate is guaranteed."
    if record["kind"] == "bound":
        confidence = f"{(100 - 100 * Decimal(str(alpha))).normalize():f}%"
        verb = {"heuristic": "are meant to hold", "asymptotic": "asymptotically hold"}.get(guarantee, "hold")
        claim = (
            f"With {confidence} confidence, the bounds {verb} simultaneously for all sets of tests, "
            "including sets chosen after seeing the data"
        )
    else:
        verb = "aims to control" if guarantee == "heuristic" else "controls"
        scope = " within each family, not across families" if has_families(record) else ""
        manner = "asymptotically " if guarantee == "asymptotic" else ""
        rate, level = rate_of(record), f"at {plain_number(alpha)}"
        # "... exceeds 0.1 at 0.05" would be misread.
        target = f"{level} {rate.words}" if rate.name == "FDX" else f"{rate.words} {level}"
        claim = f"The procedure {manner}{verb} {target}{scope}"
    caveat = {
        "asymptotic": " The guarantee holds only in the limit: in a study of finite size the error rate may be higher.",
        "heuristic": " This is a heuristic: the method has no proven guarantee in this setting.",
    }.get(guarantee, "")
    return f"{claim}{', ' if assumption else ''}{assumption}.{_validity(origins, inherited)}{_proviso(record)}{caveat}"


def _assumption(assumptions: list[str]) -> str:
    if len(assumptions) == 1:
        return _ASSUMPTIONS.get(assumptions[0], f"assuming {assumptions[0]}")
    return f"under these assumptions: {'; '.join(assumptions)}" if assumptions else ""


def _validity(origins: list[Origin], inherited: list[str]) -> str:
    """What the guarantee needs of the p-values themselves."""
    assumed = f" The p-values themselves assume {'; '.join(inherited)}." if inherited else ""
    return assumed + " The p-values were assumed to be valid." * has_unknown_origin(origins)


def _proviso(record: Record) -> str:
    """What no record can vouch for: that the prior knowledge came before the p-values."""
    chosen = [noun for option, noun in _PRIOR.items() if option in record["options"]]
    if not chosen or PRIOR_EFFECTS in record["assumptions"]:
        return ""
    return f" This requires that the {in_words(chosen)} were not chosen from the p-values."


def _outcome(n_rejected: int, n_tests: int) -> str:
    if n_tests <= 1:
        return f"{'The' if n_rejected else 'No'} null hypothesis was rejected."
    if n_rejected == 0:
        return f"None of the {n_tests:,} null hypotheses was rejected."
    return f"Of the {n_tests:,} null hypotheses, {n_rejected:,} {'was' if n_rejected == 1 else 'were'} rejected."
