"""The sorted p-values of a family beside the critical values that decided on them."""

import math
from typing import Any

import numpy as np

from pdmt._messages import quote, unknown_name, warn
from pdmt._types import Floats, Ints
from pdmt.reports._plots._canvas import (
    COLOURS,
    GREY,
    VERMILION,
    add_legend,
    draw_off_scale,
    draw_points,
    label_ranks,
    literal,
    marker_size,
    open_axes,
    rank_tests,
    visible_points,
)
from pdmt.reports._plots._critical import Rule, rebuild_rule
from pdmt.reports._plots._distribution import p_label, warn_if_changed
from pdmt.reports._plots._legends import discoveries_label, promise
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._families import find_families

_MOST_RANKS = 2000
_DECADES_BELOW = 15
_LOWEST_EXPONENT = -250


def plot_thresholds(result: StoredResult, family: Any, ax: Any) -> Any:
    if result.reject is None:
        raise ValueError(
            "thresholds() draws the decisions of a correction, and there are none. Call .mt.adjust() first."
        )
    chosen = _chosen_families(result, family)
    warn_if_changed(result)
    rules = [rebuild_rule(result, members) if is_family else None for _, members, is_family in chosen]
    if not all(rules):
        rules = [None] * len(chosen)
    ax, is_weighted = open_axes(ax), any(rule and rule.steps.weights is not None for rule in rules)
    heights = [_heights(result, members, rule) for (_, members, _), rule in zip(chosen, rules, strict=True)]
    limits = [
        _limit(rule, height[result.reject[members]], members.size)
        for (_, members, _), rule, height in zip(chosen, rules, heights, strict=True)
    ]
    floor = _floor(heights, [exponents for _, exponents in limits])
    ax.set_yscale("log")
    if floor < -3:
        ax.set_yticks([], minor=True)
    for number, (label, members, _) in enumerate(chosen):
        colour = COLOURS[number] if len(chosen) > 1 else None
        _draw_family(ax, result, members, np.maximum(heights[number], floor), floor, label, colour)
    for number, (ranks, exponents) in enumerate(limits):
        style = {"color": COLOURS[number], "linewidth": 1.2}
        if rules[number] is not None:
            once = None if number else "Critical values"
            ax.plot(ranks, 10.0**exponents, marker="_" if ranks.size == 1 else None, markersize=20, label=once, **style)
        elif exponents.size and exponents[0] > floor:
            label = "Largest rejected p-value"
            is_new = label not in ax.get_legend_handles_labels()[1]
            ax.axhline(10.0 ** exponents[0], linestyle="--", label=label if is_new else None, **style)
    label_ranks(ax, max((members.size for _, members, _ in chosen), default=0), "Rank")
    ax.set_ylabel(p_label(result) + " / weight" * is_weighted)
    add_legend(ax, "best")
    if len(chosen) > 1:
        ax.get_legend().set_title(promise(result), {"size": "small"})
    return ax


def _limit(rule: Rule | None, rejected: Floats, m: int) -> tuple[Floats, Floats]:
    """Ranks, and log10 of their critical values; with no rule, of the largest rejected p-value alone."""
    if rule is None:
        return np.zeros(0), np.sort(rejected)[-1:]
    ranks = np.arange(1.0, m + 1)
    if m > _MOST_RANKS:
        # Some critical values turn sharply at the last ranks.
        steps = np.geomspace(1, m, _MOST_RANKS // 2).round()
        ranks = np.unique([*steps, *(m + 1 - steps)])
    values = rule.critical_values(ranks)
    return ranks, np.log10(np.where(values > 10.0**_LOWEST_EXPONENT, values, np.nan))


def _floor(heights: list[Floats], limits: list[Floats]) -> float:
    """The lower end of the axis. Far smaller p-values would squeeze the part where the decision falls."""

    def lowest(arrays: list[Floats]) -> float:
        return min((each.min(initial=-1.0, where=np.isfinite(each)) for each in arrays), default=-1.0)

    return max(
        min(lowest(heights), lowest(limits)) - 0.5, math.floor(lowest(limits)) - _DECADES_BELOW, _LOWEST_EXPONENT
    )


def _chosen_families(result: StoredResult, family: Any) -> list[tuple[str, Ints, bool]]:
    """For each family to draw: its label, its tested entries, and whether it is truly one family."""
    families = find_families(result)
    if families is None or not families.factors:
        if family is not None:
            raise ValueError(f"family={quote(family)} needs a result with by= or dim=, and the labels that they named.")
        is_one = families is not None or result.record["n_families"] == 1
        if not is_one:
            warn("The labels of the families are not in the table, so the plot ranks the tests of all together.")
        return [("", np.flatnonzero(result.tested), is_one)] if result.tested.any() else []
    numbers = np.flatnonzero(np.bincount(families.codes[result.tested]))
    levels = list(families.labels(numbers).values())
    labels = list(levels[0]) if len(levels) == 1 else list(zip(*levels, strict=True))
    places = list(range(len(labels)))
    if family is not None:
        places = [place for place in places if labels[place] == family or str(labels[place]) == str(family)][:1]
        if not places:
            raise unknown_name("family", family, labels[:1000])
    if len(places) > len(COLOURS):
        raise ValueError(
            f"There are {len(places):,} families, each with its own ranks, and at most {len(COLOURS)} can be drawn "
            f"together. Choose one, such as family={quote(labels[0])}."
        )
    return [
        (literal(labels[at]), np.flatnonzero((families.codes == numbers[at]) & result.tested), True) for at in places
    ]


def _heights(result: StoredResult, members: Ints, rule: Rule | None) -> Floats:
    """log10 of what the rule compares with its critical values."""
    heights = -result.neglog10[members]
    if rule is None or rule.steps.weights is None:
        return heights
    weights = rule.steps.weights[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(weights > 0, heights - np.log10(weights), np.inf)


def _draw_family(
    ax: Any, result: StoredResult, members: Ints, heights: Floats, floor: float, label: str, colour: str | None
) -> None:
    """Draw one family. Among several it has a ``colour``, and hollow markers for what is not rejected."""
    assert result.reject is not None
    (heights, reject), ranks = rank_tests(heights, result.reject[members]), np.arange(1.0, members.size + 1)
    n_found, size = int(reject.sum()), marker_size(members.size)
    if colour is None:
        found = {"color": VERMILION, "label": f"{label}: " * bool(label) + discoveries_label(result, n_found)}
        rest: dict[str, Any] = {"color": GREY}
    else:
        found = {"color": colour, "label": f"{label}: {n_found:,} of {members.size:,} rejected"}
        rest = {"color": colour, "markerfacecolor": "white", "markeredgewidth": 0.6}
    is_off = heights == floor
    for chosen, style in ((~reject, rest), (reject, found)):
        within = chosen & ~is_off & np.isfinite(heights)
        x, y = ranks[within], heights[within]
        kept = visible_points(np.log(x), y)
        draw_points(ax, x[kept], 10.0 ** y[kept], markersize=size, **style)
        draw_off_scale(ax, ranks[chosen & is_off], 10.0**floor, "v", style["color"], "Smaller p-value, off the scale")
