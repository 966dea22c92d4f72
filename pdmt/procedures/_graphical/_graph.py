"""The sequentially rejective graphical procedure."""

import numpy as np

from pdmt._types import Floats
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE, Decision, Family
from pdmt.procedures._graphical._plan import CLAIM, Shares, Transitions, plan_wording

MOST_HYPOTHESES = 2_000


@method(
    "graph",
    "sequentially rejective graphical procedure",
    CLAIM,
    "Bretz, Maurer, Brannath and Posch (2009)",
    one_family_at_a_time=True,
    wording=plan_wording("the graph, with its shares, was", has_order=False),
)
def graph(family: Family, *, weights: Shares, transitions: Transitions) -> Decision:
    """Test each hypothesis at its share of alpha, and pass the share of a rejected one along the edges of a graph.

    Repeat: take the hypothesis j with the least p_j / w_j, whose adjusted value is the running maximum of that ratio.
    Add w_j g_jl to each w_l, and replace each g_lk by (g_lk + g_lj g_jk) / (1 - g_lj g_jl), or by 0 where that divides
    by 0. This is closed testing with weighted Bonferroni tests, and controls the FWER under any dependence if the graph
    was fixed before the data were seen.

    A hypothesis that is not tested keeps its share, and is never rejected. The work is cubic, and a family may have up
    to 2,000 tests.

    Parameters
    ----------
    weights : label, dict or array
        The share of alpha with which each hypothesis starts. They are at least 0 and sum to at most 1 in each family.
        They are not rescaled.
    transitions : dict of dicts, DataFrame or matrix
        ``transitions[a][b]``, or row a and column b, is the part of a's share that goes to b when a is rejected. A row
        sums to at most 1, and the diagonal is 0. A dict or DataFrame is matched by label, and a plain matrix by
        position. Every family can use the same one.

    References
    ----------
    Bretz, Maurer, Brannath and Posch (2009).
    """
    if family.m > MOST_HYPOTHESES:
        raise ValueError(
            f"Method 'graph' is cubic, and takes families of up to {MOST_HYPOTHESES:,} tests; one has {family.m:,}. "
            "'fixed_sequence', 'fallback' and 'holm' with weights= are graphs that take any size."
        )
    ceiling = 1.0 if family.adjusted else family.level
    return Decision(_adjusted(family.p[0], weights[0], _with_losses(transitions.toarray()), ceiling)[None])


def _with_losses(edges: Floats) -> Floats:
    """The edges, after a first column for the part of each row that goes to no test. The rows then sum to 1."""
    lost = 1 - edges.sum(axis=1)
    lost[lost < DEFAULT_TOLERANCE] = 0.0
    return _rescaled(np.column_stack([lost, edges]))


def _rescaled(rows: Floats) -> Floats:
    """A row's sum is 1 - g_lj g_jl, without the subtraction that would ruin tiny edges. An empty row loses all."""
    sums = rows.sum(axis=1)
    rows[sums == 0, 0] = sums[sums == 0] = 1.0
    rows /= sums[:, None]
    return rows


def _adjusted(p: Floats, weights: Floats, rows: Floats, ceiling: float) -> Floats:
    """Values above the ceiling come back as 1."""
    adjusted, left, weights, level = np.ones(p.size), np.arange(p.size), weights.copy(), 0.0
    for last in reversed(range(p.size)):
        with np.errstate(over="ignore"):
            ratios = np.divide(p[left], weights, out=np.full(left.size, np.inf), where=weights > 0)
        j = int(ratios.argmin())
        level = max(level, ratios[j])
        if level > ceiling:
            break
        adjusted[left[j]] = level
        # With j moved to the end, what remains is a view.
        for each in (left, weights, rows, rows[:, 1:].T):
            each[[j, last]] = each[[last, j]]
        into, out_of = rows[:last, -1], rows[last, :-1]
        left, weights, rows = left[:last], weights[:last] + weights[last] * out_of[1:], rows[:last, :-1]
        feeding = np.flatnonzero(into)
        rerouted = rows[feeding] + into[feeding, None] * out_of
        rerouted[np.arange(feeding.size), feeding + 1] = 0.0
        rows[feeding] = _rescaled(rerouted)
    return adjusted
