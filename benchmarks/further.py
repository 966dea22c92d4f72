"""Graphs and sequences, the local FDR, closed BH and the discrete Holm procedure."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.discrete import _tables
from benchmarks.harness import Case
from benchmarks.inputs import own_bh, pvalue_table

TITLE = "Graphs and further methods"


def _graph(m: int) -> partial[pd.DataFrame]:
    """Every edge is used, and every hypothesis is rejected, so no step is spared."""
    rng = np.random.default_rng(0)
    edges = rng.random((m, m)) * (1 - np.eye(m))
    table = pd.DataFrame({"p": rng.random(m) * 1e-5, "w": 1 / m})
    plan = {"weights": "w", "transitions": edges / edges.sum(axis=1, keepdims=True)}
    return partial(table.mt.adjust, "p", "graph", scale="p", **plan)


def cases() -> Iterator[Case]:
    table = pvalue_table(1e6).assign(w=1e-6)
    adjust, bh = partial(table.mt.adjust, "p"), own_bh(table)
    yield Case("lfdr, 1e6 p-values", partial(adjust, "lfdr"), **bh, within_times=3)
    yield Case("fixed_sequence, 1e6 p-values", partial(adjust, "fixed_sequence"), **bh, within_times=3)
    yield Case("fallback, 1e6 p-values", partial(adjust, "fallback", weights="w"), **bh, within_times=3)
    rejected = partial(table.assign(p=table["p"] * 1e-8).mt.adjust, "p", "fallback", weights="w", scale="p")
    yield Case("fallback, 1e6 p-values that are all rejected", rejected, **bh)
    yield Case("weighted_fdr, 1e6 p-values", partial(adjust, "weighted_fdr", costs="w"), **bh)
    yield Case("graph, 200 hypotheses with every edge", _graph(200), most_seconds=1)

    small, at_1e6 = pvalue_table(1e4), {**bh, "peer_name": "pdmt's BH on 1e6 p-values"}
    closed_bh = partial(small.mt.adjust, "p", "closed_bh")
    yield Case("closed_bh, rejections of 1e4 p-values", partial(closed_bh, adjusted=False), **at_1e6, within_times=30)
    yield Case("closed_bh, adjusted values of 1e4 p-values", closed_bh)

    tested = partial(_tables(1e4).mt.fisher_exact("a", "b", "c", "d").mt.adjust, "p")
    yield Case("dholm, 1e4 tables", partial(tested, "dholm"), "pdmt's hsd", partial(tested, "hsd"), within_times=3)
