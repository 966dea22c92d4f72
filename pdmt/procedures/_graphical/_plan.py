"""What the graphical methods share: their options, their claim, and the words that state a plan in a report."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pdmt._checks import is_number
from pdmt._types import Floats, Ints
from pdmt._words import in_words, printable, quoted
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FWER, Claim
from pdmt.procedures._engine._options import Order, SharePerPair, SharePerTest
from pdmt.procedures._engine._wording import Wording

CLAIM = Claim(FWER, [ANY_DEPENDENCE])
Shares = Annotated[Floats, SharePerTest()]
Transitions = Annotated[Any, SharePerPair()]
Places = Annotated[Ints | None, Order()]


def _source(recorded: Any) -> str:
    """For a plan that is a column, or too long for the record."""
    return f" ({quoted(recorded)})" if quoted(recorded) else ""


def _number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


def _weight_words(weights: Any) -> str:
    if isinstance(weights, dict):
        return f"initial shares of the level ({'; '.join(f'{quoted(k)}: {_number(w)}' for k, w in weights.items())})"
    if isinstance(weights, list):
        return f"initial shares of the level ({', '.join(map(_number, weights))}, in the order of the data)"
    return f"given initial shares of the level{_source(weights)}"


def _transition_words(transitions: Any) -> str:
    if not isinstance(transitions, dict):
        return "a given matrix of transition weights"
    edges = [
        f"{quoted(first)} to {quoted(second)}: {_number(share)}"
        for first, row in transitions.items()
        for second, share in row.items()
    ]
    return f"transition weights ({'; '.join(edges)})" if edges else "no transitions"


def _order_words(order: Any) -> str:
    if isinstance(order, dict):
        order = sorted((label for label, place in order.items() if is_number(place)), key=order.__getitem__)
    if not isinstance(order, list):
        return f"a given order of testing{_source(order)}"
    if all(not is_number(label) for label in order):
        return f"the order of testing {', '.join(map(quoted, order))}"
    return f"the places {in_words([_number(place) for place in order])} in the order of testing"


def _remarks(parts: str, has_order: bool) -> Callable[[Mapping[str, Any]], list[str]]:
    def remarks(record: Mapping[str, Any]) -> list[str]:
        sentences = [f"This requires that {parts} fixed before the data were seen."]
        if has_order and "order" not in record["options"]:
            sentences.append("The hypotheses were tested in the order of the data.")
        n_results = len(record["options"].get("pool") or [None])
        if n_results == 1 and (record["n_tests"] or 0) < (record["n_entries"] or 0) and record["n_tests"] is not None:
            sentences.append("A hypothesis that was not tested passed no part of the level on to the others.")
        return sentences

    return remarks


def plan_wording(parts: str, has_order: bool = True) -> Wording:
    """``parts`` completes "This requires that ... fixed before the data were seen"."""
    options = {"weights": _weight_words, "transitions": _transition_words, "order": _order_words}
    return Wording(options=options, remarks=_remarks(parts, has_order), drops_untested=False, states_proviso=True)
