"""One call of ``pi0`` or ``combine``: a number for each family."""

from typing import Any

from pdmt._messages import warn
from pdmt._words import in_words, quoted
from pdmt.labelled._containers._base import listed_dims
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._inputs._call import Call, Task
from pdmt.labelled._inputs._options import describe_levels
from pdmt.labelled._record._origins import Origin, with_origin
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._run import run_per_family


def _run(call: Call, data: Any, p: Any, name: str) -> tuple[Task, Any]:
    container = open_container(data)
    task = call.read(container, find_source(container, p, call.method.verb))
    tests = task.tests
    values = run_per_family(call.method, tests.problem(), task.options)
    if tests.keys is None and not tests.partition.outer:
        return task, float(values[0])
    return task, tests.entries.wrap_families(values, tests.partition.outer, tests.keys, name)


def estimate_pi0(call: Call, data: Any, p: Any) -> Any:
    return _run(call, data, p, "pi0")[1]


def combine_families(call: Call, data: Any, p: Any) -> Any:
    task, combined = _run(call, data, p, "p")
    for origin in task.tests.pvalues.origins:
        if origin.guarantee == "none":
            warn(
                f"The {task.tests.entries.title} holds {origin.quantity} of {origin.test}, which are not guaranteed "
                "to be valid, so the combined p-value may be too small."
            )
    return combined if isinstance(combined, float) else with_origin(combined, _origin(call, task))


def _origin(call: Call, task: Task) -> Origin:
    own, inputs = call.own_claim, task.tests.pvalues.origins
    within = [f"{assumption} within each combined family" for assumption in own.assumptions]
    further = [each for each in task.claim.assumptions if each not in own.assumptions]
    claim = Claim(own.rate, within, task.claim.guarantee).assuming(*further)
    names = [name for name in map(quoted, describe_levels(task.tests.entries, call.by) or ()) if name]
    dims = listed_dims(call.dim) or []
    details = [f"families defined by {in_words(names)}"] * bool(names)
    details += [f"along {in_words([quoted(dim) for dim in dims])}"] * bool(dims)
    if (at_least := call.options["at_least"]) > 1:
        details.append(f"testing that at least {at_least} of a family's hypotheses are false")
    details += ["weighted"] * (call.options.get("weights") is not None)
    details += ["from e-values, each read as the p-value min(1, 1/e)"] * (call.scale.name == "e")
    if task.tests.pvalues.has_bounds:
        details.append("only an upper bound where a family has a p-value that was taken at its upper bound")
    return Origin(
        call.method.phrase,
        tuple(claim.assumptions),
        claim.guarantee,
        quantity="one combined p-value for each family",
        details=tuple(details),
        references=own.references,
        scale=call.scale.of_adjusted.name,
        is_conservative=at_least > 1 or call.method.name == "bonferroni" or call.scale.name == "e",
        inputs=inputs,
    )
