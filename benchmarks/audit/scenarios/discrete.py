"""Methods that use the null distribution of each discrete test."""

from collections.abc import Iterator

from benchmarks.audit.standard import adjusting
from benchmarks.audit.trial import Scenario
from benchmarks.audit.worlds import FEW, HALF_AT_ZERO, NO_SIGNAL, binomials, first_at_zero, tables


def scenarios() -> Iterator[Scenario]:
    counts = [binomials(NO_SIGNAL), binomials(HALF_AT_ZERO), tables(FEW)]
    methods = "hsd hsu ahsd ahsu hbr rbh dbl heyse hsu_plugin hlr hgr hpb"
    yield from adjusting("hsd hsu ahsd ahsu hbr rbh dby", [binomials(first_at_zero(6), m=200)])
    yield from adjusting("hlr", counts[:1], 20_000)
    yield from adjusting(methods, [*counts, tables(NO_SIGNAL, "mid")])
    yield from adjusting("tarone_bh", [*counts, binomials(NO_SIGNAL, 0.5)])
    yield from adjusting("dby tarone tarone_by", [*counts, binomials(NO_SIGNAL, 0.5), binomials(NO_SIGNAL, -0.7)])
