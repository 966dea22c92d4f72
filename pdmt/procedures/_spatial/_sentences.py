"""What a paper must say of a cluster test or of TFCE: how to repeat it, and what it does and does not show."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from pdmt._messages import counted
from pdmt._words import in_words, quoted
from pdmt.procedures._engine._wording import Wording

Record: TypeAlias = Mapping[str, Any]
# For each dim, its "join" and its "size".
Joins: TypeAlias = dict[str, dict[str, Any]]

_BOUND = "How much of {} holds signal is a matter for a post hoc bound on its true discovery proportion."
_BOUND_ON_CLUSTER, _BOUND_ON_REGION = _BOUND.format("a cluster"), _BOUND.format("a region")
# A table that has post hoc bounds leaves these sentences out.
ADVICE_OF_BOUNDS = (_BOUND_ON_CLUSTER, _BOUND_ON_REGION)


def joins_in(record: Record) -> Joins:
    """The adjacency that a method used. The dims that part its families had no neighbours."""
    joins = record["options"]["adjacency"]
    inner, by = [str(dim) for dim in record["dim"] or joins], [str(level) for level in record["by"] or ()]
    return {dim: how if dim in inner and dim not in by else {**how, "join": "none"} for dim, how in joins.items()}


def adjacency_sentence(joins: Joins, connectivity: int) -> str:
    def joined_by(*kinds: str) -> list[str]:
        return [dim for dim, how in joins.items() if how["join"] in kinds and how["size"] > 1]

    def named(dims: list[str]) -> str:
        return in_words([quoted(dim) for dim in dims])

    ways = [
        f"joined by a given matrix over {quoted(dim)} ({counted(joins[dim]['n_pairs'], 'pair')})"
        for dim in joined_by("matrix")
    ]
    if lines := joined_by("line", "ring"):
        count = sum(math.comb(len(lines), moving) * 2**moving for moving in range(1, connectivity + 1))
        details = [f"{count}-connectivity"] * (len(lines) > 1)
        details += [f"with the ends of {named(joined_by('ring'))} joined"] * bool(joined_by("ring"))
        ways.append(f"next to each other along {named(lines)}" + (f" ({', '.join(details)})" if details else ""))
    if not ways:
        return "No two features were neighbours."
    apart = f" There were no neighbours along {named(joined_by('none'))}." if joined_by("none") else ""
    alike = ", and otherwise in the same place" * (len(ways) > 1)
    return f"Features were neighbours if they were {', or '.join(ways)}{alike}.{apart}"


def _span(*estimates: Any) -> str:
    """The range in words, of numbers or of their summaries over the families."""
    values = [each for value in estimates for each in (value.values() if isinstance(value, dict) else [value])]
    low, high = (f"{value:,}" if isinstance(value, int) else f"{value:.4g}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _oriented(record: Record, f: str = "F") -> str:
    """The symbol of the statistic on its tested side. ``f`` stands for an F."""
    null = record["options"]["null"]
    name, has_both = null["statistic"].removesuffix(" and F"), null["statistic"].endswith(" and F")
    if name in ("F", "Welch's F"):
        return f
    symbol = "t" if name.endswith(" t") else "statistic"
    return {"two-sided": f"|{symbol}|", "less": f"−{symbol}"}.get(null["alternative"], symbol) + f" or {f}" * has_both


def _has_two_signs(record: Record) -> bool:
    return _oriented(record).startswith("|")


def _adjacency(record: Record) -> str:
    return adjacency_sentence(joins_in(record), record["options"]["connectivity"])


def _cluster_settings(record: Record) -> list[str]:
    options, estimates, height = record["options"], record["estimates"], _oriented(record)
    if "threshold" in options:
        rule = f"{height} > {options['threshold']:.10g}"
    elif "threshold_p" in estimates:
        critical = _span(estimates["lowest_threshold"], estimates["highest_threshold"])
        varies = ", by the degrees of freedom" * (" to " in critical)
        rule = f"an uncorrected p < {_span(estimates['threshold_p'])} ({height} > {critical}{varies})"
    else:
        return []
    measure = {
        ("cluster_size", False): "its number of features",
        ("cluster_size", True): "the sum of its features' areas",
        ("cluster_mass", False): f"its sum of {height}",
        ("cluster_mass", True): f"its sum of {height} times area",
    }[record["method"], "areas" in options]
    signs, of_signs = (", formed for each sign apart", " of either sign") if _has_two_signs(record) else ("", "")
    return [
        f"Clusters were the connected sets of features with {rule}{signs}.",
        _adjacency(record),
        f"Each cluster was measured by {measure}, and compared with the largest{of_signs} in each draw.",
    ]


def _cluster_remarks(record: Record) -> list[str]:
    return [
        "This requires that the threshold was chosen before seeing the data.",
        "A significant cluster shows signal somewhere within it; nothing is claimed of any one feature, or of the "
        "cluster's borders.",
        _BOUND_ON_CLUSTER,
    ]


def _cluster_outcome(record: Record) -> str:
    found, rejected = (record["estimates"].get(name, 0) for name in ("n_clusters", "n_clusters_rejected"))
    if _span(found) == "0":
        return "No feature passed the threshold, so there was no cluster."
    if record["n_families"] > 1:
        return f"The number of clusters in a family was {_span(found)}, and of significant ones {_span(rejected)}."
    if found == 1:
        return f"There was one cluster, and it was {'' if rejected else 'not '}significant."
    return f"Of the {found:,} clusters, {rejected or 'none'} {'were' if rejected > 1 else 'was'} significant."


def _tfce_settings(record: Record) -> list[str]:
    options, height = record["options"], _oriented(record, "√F")
    extent = "the sum of the areas" if "areas" in options else "the number"
    signs = ", for each sign apart" if _has_two_signs(record) else ""
    return [
        f"The score was integrated exactly over all thresholds on {height}{signs}, with the extent ({extent} of a "
        f"cluster's features) to the power E = {options['extent_power']:g} and the height to the power "
        f"H = {options['height_power']:g}.",
        _adjacency(record),
        "Each score was compared with the largest in each draw.",
    ]


def _tfce_remarks(record: Record) -> list[str]:
    return [
        "A significant score shows signal somewhere in the region that supports it, and not necessarily at that "
        "feature itself.",
        _BOUND_ON_REGION,
    ]


def _tfce_outcome(record: Record) -> str:
    if not record["n_rejected"]:
        return "No score was significant."
    covered = counted(record["n_rejected"], "feature")
    return f"The significant scores covered {covered}; this is no count of discoveries."


_TOLD_IN_SETTINGS = dict.fromkeys(
    ("threshold", "threshold_p", "adjacency", "connectivity", "areas", "extent_power", "height_power"), ""
)
CLUSTER_WORDING = Wording(
    options=_TOLD_IN_SETTINGS,
    headings={"cluster": "Cluster"},
    settings=_cluster_settings,
    remarks=_cluster_remarks,
    outcome=_cluster_outcome,
)
TFCE_WORDING = Wording(
    options=_TOLD_IN_SETTINGS,
    headings={"score": "TFCE score"},
    settings=_tfce_settings,
    remarks=_tfce_remarks,
    outcome=_tfce_outcome,
)
