"""The words for confidence intervals."""

from pdmt._bibliography._works import citations
from pdmt._checks import is_number
from pdmt._messages import counted
from pdmt._words import quoted
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._record import origins_of
from pdmt.reports._text._phrases import SIDES, bracketed, confidence_words, value_words

# The options of the verb, which the sentences here state.
VERB_OPTIONS = ("se", "df", "alternative", "transform", "p")


def is_one_sided(record: Record) -> bool:
    return record["options"].get("alternative", "two-sided") != "two-sided"


def interval_words(record: Record) -> str:
    """The kind of interval for a heading, such as "95% simultaneous CI"."""
    rate = record["rate"]["name"]
    level = confidence_words(record["alpha"]) + " one-sided" * is_one_sided(record)
    if rate != "none" and record["guarantee"] in ("none", "heuristic"):
        level = f"nominal {level}"
    if rate == "simultaneous coverage":
        return f"{level} simultaneous CI"
    return f"{level} {'FCR-adjusted ' * (rate == 'FCR')}CI, not simultaneous"


def intervals_action(record: Record, families: str) -> str:
    """The sentence on how the intervals were computed. ``families`` says how the estimates were split, if they were."""
    rate, options = record["rate"]["name"], record["options"]
    kind = "simultaneous " * (rate == "simultaneous coverage") + confidence_words(record["alpha"])
    estimates = counted(record["n_tests"], "estimate")
    estimates = f"those selected among {estimates}" if rate == "FCR" else estimates
    source = "" if record["source"] == "estimate" else quoted(record["source"])
    degrees = f"{value_words(options['df'])} degrees of freedom" if is_number(options.get("df")) else ""
    side = options.get("alternative", "")
    is_told = all(origin.alternative == side for origin in origins_of(record))
    details = bracketed(source, None if is_told else SIDES.get(side), degrees)
    method = record["title"] + bracketed(*citations(record["references"]))
    return f"We computed {kind} confidence intervals for {estimates}{details} with {method}{families}."


def intervals_closing(record: Record) -> list[str]:
    options, n_excluding, n_tests = record["options"], record["n_rejected"], record["n_tests"]
    sentences = []
    if "p" in options and record["rate"]["name"] != "none":
        sentences.append("The adjusted p-values are those of the matching tests.")
    if record["rate"]["name"] == "FCR":
        sentences.append(f"The Benjamini–Hochberg step selected {n_excluding:,} of {counted(n_tests, 'estimate')}.")
    else:
        some = f"Of {counted(n_tests, 'interval')}, {n_excluding:,} excluded zero."
        sentences.append(some if n_excluding else "No interval excluded zero.")
    if "transform" in options:
        sentences.append(f"The estimates and limits were then transformed{bracketed(quoted(options['transform']))}.")
    return sentences
