"""The paragraph for the methods section of a paper, made from a record alone."""

from collections.abc import Sequence

from pdmt._bibliography._works import citations
from pdmt._messages import counted
from pdmt._words import in_words, printable, quoted
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._record import origins_of
from pdmt.reports._tables._cells import plain_number
from pdmt.reports._text._conventions import bonferroni_sentence, genome_wide_action, is_genome_wide
from pdmt.reports._text._guarantee import guarantee_sentences
from pdmt.reports._text._intervals import VERB_OPTIONS, intervals_action, intervals_closing
from pdmt.reports._text._method import one_alpha_sentence, wording_of
from pdmt.reports._text._nulls import null_sentence
from pdmt.reports._text._origins import origin_sentences
from pdmt.reports._text._phrases import bracketed, estimate_sentences, settings_words, title_of


def software_sentence(records: list[Record]) -> str:
    versions = list(dict.fromkeys(record["version"] for record in records))
    return f"The computations used pdmt {in_words(versions)}."


def result_sentences(
    record: Record, n_entries: int | None, inexact: Sequence[str] = (), names_source: bool = False
) -> list[str]:
    """The sentences on one result.

    ``n_entries`` counts the untested entries too. ``inexact`` are the sentences on p-values such as "<0.001".
    """
    sentences, wording = origin_sentences(origins_of(record)), wording_of(record)
    if record["n_tests"] == 0:
        return [*sentences, "No entry could be tested, so there was nothing to correct for multiple testing."]
    sentences += [_action(record, names_source), *_tests(record, n_entries), *inexact]
    told = VERB_OPTIONS if record["kind"] == "intervals" else ()
    options = {name: value for name, value in record["options"].items() if name not in told}
    if settings := settings_words(options, record["estimates"], wording):
        sentences.append(f"We used {in_words(settings)}.")
    sentences += [
        *wording.settings(record),
        bonferroni_sentence(record),
        null_sentence(record),
        *estimate_sentences(record["estimates"], options, wording),
        guarantee_sentences(record, has_families(record)),
        *wording.remarks(record),
        one_alpha_sentence(record),
    ]
    if record["kind"] == "intervals":
        sentences += intervals_closing(record)
    elif None not in (record["n_rejected"], record["n_tests"]):
        outcome = _outcome(record["n_rejected"], record["n_tests"])
        sentences.append(outcome if wording.outcome is None else wording.outcome(record))
    return [printable(sentence) for sentence in sentences if sentence]


def has_families(record: Record) -> bool:
    return bool(record["by"] or record["dim"]) if record["n_families"] is None else record["n_families"] > 1


def _action(record: Record, names_source: bool) -> str:
    if record["kind"] == "intervals":
        return intervals_action(record, _families(record))
    method = title_of(record) + bracketed(*citations(record["references"]))
    tests = "the tests" if record["n_tests"] is None else counted(record["n_tests"], "test")
    if record["options"].get("pool"):
        tests += f", pooled from {in_words([quoted(name) for name in record['source']])},"
    elif names_source:
        tests += f" ({quoted(record['source'])})"
    if record["kind"] == "bound":
        return f"We computed post hoc bounds on the false discoveries among {tests} with {method}."
    if is_genome_wide(record):
        return genome_wide_action(tests)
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


def _tests(record: Record, n_entries: int | None) -> list[str]:
    options, sentences = record["options"], []
    needed = "standard error" if record["kind"] == "intervals" else "p-value" if record["origins"] else "statistic"
    missing = f"estimate or {needed}" if record["kind"] == "intervals" else needed
    is_counted = None not in (n_entries, record["n_tests"]) and "n_tests" not in options
    n_untested = n_entries - record["n_tests"] if is_counted else 0
    if "where" in options:
        mask = quoted(options["where"])
        rest = f", which left out {n_untested:,} of {n_entries:,}" if n_untested > 0 else ""
        sentences.append(
            f"We tested only the entries with a {needed} inside {f'the mask {mask}' if mask else 'a mask'}{rest}."
        )
    elif n_untested > 0:
        subject, verb = ("One more entry", "was") if n_untested == 1 else (f"Another {n_untested:,} entries", "were")
        sentences.append(f"{subject} had no {missing}{f' and {verb} not counted' * wording_of(record).drops_untested}.")
    if "n_tests" in options:
        family = "Each family" if has_families(record) else "The family"
        sentences.append(
            f"{family} counted {counted(options['n_tests'], 'test')}; p-values not at hand were taken as 1."
        )
    if options.get("scale") == "e":
        sentences.append("We read each e-value e as the p-value min(1, 1/e).")
    return sentences


def _outcome(n_rejected: int, n_tests: int) -> str:
    if n_tests <= 1:
        return f"{'The' if n_rejected else 'No'} null hypothesis was rejected."
    if n_rejected == 0:
        return f"None of the {n_tests:,} null hypotheses was rejected."
    return f"Of the {n_tests:,} null hypotheses, {n_rejected:,} {'was' if n_rejected == 1 else 'were'} rejected."
