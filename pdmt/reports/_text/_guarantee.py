"""The sentences that say what is guaranteed, and under which assumptions."""

from pdmt._words import in_words
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._record import origins_of, rate_of
from pdmt.labelled._record._rough_tail import find_rough_tail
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
from pdmt.reports._text._conventions import genome_wide_guarantee, is_genome_wide
from pdmt.reports._text._method import wording_of
from pdmt.reports._text._origins import has_unknown_origin
from pdmt.reports._text._phrases import confidence_words

_ASSUMPTIONS = {
    ANY_DEPENDENCE: "under any dependence between the tests",
    INDEPENDENCE: "assuming that the tests are independent",
    POSITIVE_DEPENDENCE: "assuming that the p-values are independent or positively dependent (PRDS)",
    SIMES_INEQUALITY: (
        "assuming Simes' inequality, which holds for p-values that are independent or positively dependent (PRDS)"
    ),
    GIVEN_BOUNDS: "assuming that the given bounds hold together with that confidence",
    NOTHING: "",
    "": "",
}
_IN_A_LIST = {POSITIVE_DEPENDENCE: "p-values that are independent or positively dependent (PRDS)"}
_CAVEATS = {
    "asymptotic": " The guarantee holds only in the limit: in a study of finite size the error rate may be higher.",
    "heuristic": " This is a heuristic: the method has no proven guarantee in this setting.",
}
_PRIOR = {"weights": "weights", "effects": "effect sizes", "groups": "groups"}


def guarantee_sentences(record: Record, has_families: bool) -> str:
    if is_genome_wide(record):
        return genome_wide_guarantee(record)
    if record["guarantee"] == "none" or record["error_rate"] == "none":
        return "No error rate is guaranteed."
    origins = origins_of(record)
    inherited = [each for each in record["assumptions"] if any(each in origin.assumptions for origin in origins)]
    assumption = _assumption([each for each in record["assumptions"] if each not in inherited])
    claim = ", ".join(filter(None, [_claim(record, has_families), assumption]))
    caveats = [_two_sided(record, origins), _validity(record, origins, inherited), _proviso(record)]
    return f"{claim}.{''.join(caveats)}{_CAVEATS.get(record['guarantee'], '')}{_rough_tail(record)}"


def _rough_tail(record: Record) -> str:
    if (found := find_rough_tail(record)) is None:
        return ""
    return (
        " Here it is likely to be so: with these samples the test's p-values are too small below about "
        f"{plain_number(found.origin.rough_below)}, and the correction asks for smaller ones."
    )


def _claim(record: Record, has_families: bool) -> str:
    guarantee, alpha = record["guarantee"], record["alpha"]
    if record["kind"] == "bound":
        verb = {"heuristic": "are meant to hold", "asymptotic": "asymptotically hold"}.get(guarantee, "hold")
        return (
            f"With {confidence_words(alpha)} confidence, the bounds {verb} simultaneously for all sets of tests, "
            "including sets chosen after seeing the data"
        )
    verb = {"heuristic": "aims to control", "asymptotic": "asymptotically controls"}.get(guarantee, "controls")
    scope = " within each family, not across families" if has_families else ""
    rate, level = rate_of(record), f"at {plain_number(alpha)}"
    # "... exceeds 0.1 at 0.05" would be misread.
    target = (
        f"{level} {rate.words.removesuffix(',')}"
        if rate.name in ("FDX", "simultaneous coverage", "FCR") or not rate.is_about_each_test
        else f"{rate.words} {level}"
    )
    return f"The procedure {verb} {target}{scope}"


def _two_sided(record: Record, origins: list[Origin]) -> str:
    """The caveat for two-sided tests: positively correlated statistics give PRDS p-values only to one-sided ones."""
    needs_prds = not {POSITIVE_DEPENDENCE, SIMES_INEQUALITY}.isdisjoint(record["assumptions"])
    return " For two-sided tests, positive correlation of the statistics alone does not ensure this." * (
        needs_prds and _may_be_two_sided(origins)
    )


def _may_be_two_sided(origins: list[Origin]) -> bool:
    """Whether the tests may be two-sided. Filtering or editing p-values loses their side, and combining hides it."""
    return any(
        each.alternative == "two-sided" or each.state != "intact" or _may_be_two_sided(list(each.inputs))
        for each in origins
    )


def _assumption(assumptions: list[str]) -> str:
    if len(assumptions) == 1:
        return _ASSUMPTIONS.get(assumptions[0], f"assuming {assumptions[0]}")
    listed = "; ".join(_IN_A_LIST.get(each, each) for each in assumptions)
    return f"under these assumptions: {listed}" if assumptions else ""


def _validity(record: Record, origins: list[Origin], inherited: list[str]) -> str:
    """What the guarantee needs of the p-values themselves."""
    subject = "intervals" if record["kind"] == "intervals" else "p-values"
    assumed = f" The {subject} themselves assume {'; '.join(inherited)}." if inherited else ""
    if record["options"].get("scale") == "e":
        return f"{assumed} The e-values were assumed to be valid: of mean at most 1 under the null hypothesis."
    if origins and all(each.inputs and each.state != "edited" for each in origins):
        subject = "values that were combined"
    return assumed + f" The {subject} were assumed to be valid." * has_unknown_origin(origins)


def _proviso(record: Record) -> str:
    """The proviso that weights, groups and the like were fixed before the p-values, which no record can show."""
    chosen = [noun for option, noun in _PRIOR.items() if option in record["options"]]
    if not chosen or PRIOR_EFFECTS in record["assumptions"] or wording_of(record).states_proviso:
        return ""
    return f" This requires that the {in_words(chosen)} were not chosen from the p-values."
