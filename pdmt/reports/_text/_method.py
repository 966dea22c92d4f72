"""What the catalogue knows of the method in a record."""

from pdmt.labelled._containers._base import Record
from pdmt.procedures._engine._catalogue import Method, find
from pdmt.procedures._engine._modules import MODULES_OF_VERB
from pdmt.procedures._engine._wording import Wording
from pdmt.reports._tables._cells import plain_number

_VERB_OF_KIND = {"adjustment": "adjust", "bound": "posthoc", "intervals": "intervals"}


def method_of(record: Record) -> Method | None:
    """The method behind a record. None if the catalogue lacks it, or its name now stands for another."""
    verb = _VERB_OF_KIND.get(record["kind"], "")
    method = find(record["method"], verb) if verb in MODULES_OF_VERB else None
    if method is None:
        return None
    titles = [method.title, *([method.on_evalues[0]] if method.on_evalues else [])]
    return method if record["title"] in [method.article + title for title in titles] else None


def wording_of(record: Record) -> Wording:
    method = method_of(record)
    return Wording() if method is None else method.wording


def one_alpha_sentence(record: Record) -> str:
    """The sentence that adjusted values hold at one level only. Empty if there are none, or they hold at any."""
    has_adjusted = any(column.endswith("_adj") for column in record.get("columns", ()))
    if not (has_adjusted and _holds_at_one_alpha(record)):
        return ""
    level = plain_number(record["alpha"])
    return f"The adjusted p-values hold only at the level {level}, and must not be compared with another."


def _holds_at_one_alpha(record: Record) -> bool:
    """Whether the adjusted values hold at one level only. For an unknown method, assume so."""
    method = method_of(record)
    if method is None:
        return True
    defaults = {name: parameter.default for name, parameter in method.parameters.items()}
    return method.adjusted_with(defaults | record["options"]) == "this alpha only"
