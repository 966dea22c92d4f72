"""The prose of a cluster table: where its rows come from, and which claim goes with which column."""

from pdmt._messages import counted
from pdmt._words import printable, quoted
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._record import origins_of, rate_of
from pdmt.procedures._spatial._sentences import ADVICE_OF_BOUNDS, adjacency_sentence
from pdmt.reports._text._footnotes import method_footnote
from pdmt.reports._text._nulls import null_sentence
from pdmt.reports._text._origins import origin_sentences
from pdmt.reports._text._paragraph import result_sentences, software_sentence

_TWO_GUARANTEES = "The bounds and the corrected p-values are two guarantees, each at its own level."


def _is_corrected(record: Record) -> bool:
    return record["clusters"]["source"] in ("tested", "discoveries")


def table_paragraphs(record: Record) -> list[str]:
    details, bound = record["clusters"], record["clusters"]["bound"]
    correction = result_sentences(record, details["n_entries"]) if _is_corrected(record) else []
    correction = [each for each in correction if bound is None or each not in ADVICE_OF_BOUNDS]
    paragraphs = [[*correction, *_rows(record), *_limits(record), *_descriptions(record)]]
    if bound is not None:
        paragraphs.append([*_bound_sentences(bound, correction), *[_TWO_GUARANTEES] * _is_corrected(record)])
    paragraphs[-1].append(software_sentence([record, bound or record]))
    return [printable(" ".join(sentences)) for sentences in paragraphs]


def _bound_sentences(bound: Record, told: list[str]) -> list[str]:
    """The sentences on the bound. They leave out the test and the null if those of the correction are the same."""
    sentences, origin = result_sentences(bound, None), origin_sentences(origins_of(bound))
    if all(each in told for each in origin):
        sentences = [each for each in sentences if each not in origin]
    null = printable(null_sentence(bound))
    return [
        "The null distribution was obtained as above." if each == null and each in told else each for each in sentences
    ]


def table_footnotes(record: Record) -> list[str]:
    notes = [method_footnote(record)] if _is_corrected(record) else []
    notes += _limits(record)
    if "mass" in record["columns"]:
        times_area = " times area" * record["clusters"].get("weighs_mass", "area" in record["columns"])
        notes.append(f"Mass is the sum of the absolute statistics{times_area}.")
    if (bound := record["clusters"]["bound"]) is not None:
        for advice in ADVICE_OF_BOUNDS:
            notes = [note.replace(f" {advice}", "") for note in notes]
        notes += ["TDP is the proportion of true discoveries in a cluster.", method_footnote(bound)]
        notes += [_TWO_GUARANTEES] * _is_corrected(record)
    return notes


def _rows(record: Record) -> list[str]:
    details = record["clusters"]
    if details["source"] == "tested":
        return []
    if (rule := details["rule"]) is not None:
        return [_rule_sentence(rule), adjacency_sentence(rule["adjacency"], rule["connectivity"])]
    if details["source"] == "labels":
        return ["The table describes clusters that we supplied."]
    sets = "the rejected features" if details["source"] == "discoveries" else "a mask that we supplied"
    sentences = [f"The clusters in the table are the connected sets of {sets}."]
    is_told = "adjacency" in record["options"]
    return sentences if is_told else [*sentences, adjacency_sentence(details["adjacency"], details["connectivity"])]


def _rule_sentence(rule: Record) -> str:
    if "min_tdp" in rule:
        return (
            "Clusters were the largest connected sets, at any threshold on the p-values, whose true discovery "
            f"proportion had a post hoc bound of at least {rule['min_tdp']:.10g}."
        )
    threshold, opposite = (f"{sign * rule['threshold'] + 0.0:.10g}".replace("-", "−") for sign in (1, -1))
    condition = {
        "values": f"a value above {threshold}",
        "negated": f"a value below {opposite}",
        "absolute": f"an absolute value above {threshold}",
        "other": f"a value above {threshold} in another map than the one that the table describes",
    }[rule.get("of", "values")]
    negative = f", and apart from them those below {opposite}" * rule["two_sided"]
    return f"Clusters were the connected sets of features with {condition}{negative}."


def _limits(record: Record) -> list[str]:
    """Sentences on what the table does not claim, though a reader might think so."""
    details, rate, sentences = record["clusters"], rate_of(record), []
    is_a_share = _is_corrected(record) and rate.is_about_each_test and not rate.covers_subsets
    if not _is_corrected(record):
        sentences.append("The clusters themselves were not tested.")
    elif is_a_share and record["guarantee"] != "none":
        sentences.append(
            "The error rate refers to all the rejected features together, and need not hold for the clusters, or "
            "within one."
        )
    if details["state"] == "cut":
        sentences.append(
            "The map was cut after it was tested, so a row may show only a part of a cluster. Its p-value is that of "
            "the whole, whose signal may lie outside the part shown."
        )
    if n_small := details["n_too_small"]:
        sentences.append(
            f"The table leaves out {counted(n_small, 'cluster')} of fewer than {details['min_size']:,} features."
        )
    return sentences


def _descriptions(record: Record) -> list[str]:
    details, sentences = record["clusters"], []
    if details["subpeaks"]:
        further = counted(details["subpeaks"], "further local maximum", "further local maxima")
        sentences.append(f"For each cluster we list up to {further}, at least 8 mm apart.")
    if details["atlas"] is not None:
        name = quoted(details["atlas"])
        sentences.append(f"Regions were looked up in {f'the atlas {name}' if name else 'an atlas'}.")
    return sentences
