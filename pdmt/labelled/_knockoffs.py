"""One call of ``knockoff_filter``: from the statistics to stored rejections."""

from typing import Any

from pdmt._checks import check_fraction
from pdmt._messages import quote, unknown_name
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._inputs._options import describe_data, describe_levels
from pdmt.labelled._inputs._tests import computed_tests
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._origins import UNKNOWN
from pdmt.labelled._record._record import make_record
from pdmt.labelled._record._store import NewColumn, result_name, store
from pdmt.procedures._classical._knockoffs import KNOCKOFF
from pdmt.procedures._engine._family import REJECT
from pdmt.procedures._engine._run import run


def filter_knockoffs(data: Any, w: Any, alpha: Any, by: Any, dim: Any, where: Any, name: Any) -> Any:
    container, alpha = open_container(data), check_fraction("alpha", alpha)
    entries = _statistics(container, w)
    name, values = result_name(entries, KNOCKOFF.name, name), read_numbers(entries, entries.name, "w")
    tests = computed_tests(container, entries, values, UNKNOWN, by=by, dim=dim, where=where)
    result = run(KNOCKOFF, tests.problem(alpha), {})
    # A record with no origin at all, not even an unknown one, says that the source holds no p-values.
    record = make_record(
        "adjustment",
        entries,
        KNOCKOFF.name,
        KNOCKOFF.claim,
        origins=[],
        title=KNOCKOFF.phrase,
        alpha=alpha,
        by=describe_levels(entries, by),
        dim=dim,
        options={"where": describe_data(entries, where)},
        source_checksum=checksum_of(values),
        **result.totals.for_record(),
    )
    column = NewColumn(result.outputs[REJECT.suffix], REJECT.meaning)
    return store(container, entries, name, {f"{name}_{REJECT.suffix}": column}, record).table


def _statistics(container: Container, w: Any) -> Entries:
    if container.only is not None:
        if w is not None:
            raise ValueError(f"This object holds the statistics itself, so w={quote(w)} names nothing. Leave it out.")
        return container.entries(container.only)
    if not isinstance(w, str | int | tuple) or w not in container.names():
        raise unknown_name(f"{container.noun} for w:", w, container.names())
    return container.entries(w)
