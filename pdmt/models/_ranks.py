"""Rank tests of many features at once, each on the samples that it has."""

import numpy as np

from pdmt._types import Alternative, Array, Floats
from pdmt.models._columns import squares
from pdmt.models._design import Design
from pdmt.models._linear import contrast_pvalues
from pdmt.models._rank_laws import rank_sum_pvalues, signed_rank_pvalues
from pdmt.models._tails import tail_pvalues


def midranks(values: Floats) -> Floats:
    """Rank along the first axis, from 1. Ties share their mean rank, and NaN stays NaN."""
    n, missing = len(values), np.isnan(values.T)
    # NumPy's quickest sort takes no NaN.
    rows = np.ascontiguousarray(np.where(missing, np.inf, values.T))
    order = rows.argsort(axis=1)
    order += np.arange(0, rows.size, n)[:, None]
    ordered = rows.take(order)
    starts_run = np.ones(rows.shape, bool)
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=starts_run[:, 1:])
    starts = np.flatnonzero(starts_run)
    lengths = np.diff(starts, append=rows.size)
    ranks = np.empty(rows.size)
    ranks[order.ravel()] = (starts % n + (lengths + 1) / 2).repeat(lengths)
    return np.where(missing, np.nan, ranks.reshape(rows.shape)).T


def ranked(values: Floats, design: Design) -> Floats:
    """Rank the data. For one sample, rank the absolute values and keep their signs; a zero takes no rank."""
    if design.kind != "one-sample t":
        return midranks(values)
    return np.where(values == 0, 0.0, np.sign(values) * midranks(np.where(values == 0, np.nan, np.abs(values))))


def medians(values: Floats) -> Floats:
    """The medians along the first axis, ignoring NaN."""
    ordered, n = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    columns = np.arange(values.shape[1])
    return ordered[(n - 1) // 2, columns] / 2 + ordered[n // 2, columns] / 2


def rank_tests(values: Floats, design: Design, alternative: Alternative) -> list[dict[str, Array]]:
    """For each contrast, its columns. ``p`` is NaN where the samples are too few, and ``exact`` says how it was got."""
    ranks = ranked(values, design)
    with np.errstate(divide="ignore", invalid="ignore"):
        if design.kind == "one-sample t":
            return [_wilcoxon(ranks, alternative) | {"estimate": medians(values)}]
        present = ~np.isnan(ranks)
        centred = np.where(present, ranks - (present.sum(axis=0) + 1) / 2, 0.0)
        if design.kind == "slope t":
            return [_spearman(centred, np.where(present, design.x[:, None], np.nan), alternative)]
        counts, sums = design.groups.sums(present.astype(float)), design.groups.sums(centred)
        variance = squares(centred) / (counts.sum(axis=0) - 1)
        if design.kind == "F":
            statistic = (sums**2 / counts).sum(axis=0) / variance
            p = tail_pvalues(statistic, "chi2", (len(counts) - 1,), "greater")
            return [{"df": np.full(p.size, len(counts) - 1), "statistic": statistic, "p": p}]
        middles = [medians(values[each]) for each in design.groups.members]
        tests = []
        for first, second in compared_groups(design):
            difference = sums[second] / counts[second] - sums[first] / counts[first]
            z = difference / np.sqrt(variance * (1 / counts[first] + 1 / counts[second]))
            test = {"estimate": middles[second] - middles[first], "statistic": z}
            if design.kind == "two-sample t":
                tests.append(test | rank_sum_pvalues(sums[second], counts, variance, alternative))
            else:
                tests.append(test | {"p": tail_pvalues(z, "z", (), alternative)})
        return tests


def compared_groups(design: Design) -> list[tuple[int, int]]:
    """For contrasts of two groups each: the one that is subtracted, and the other."""
    weights = np.vstack(design.contrasts) @ design.groups.sums(design.basis.T).T
    return list(zip(weights.argmin(axis=1).tolist(), weights.argmax(axis=1).tolist(), strict=True))


def _wilcoxon(ranks: Floats, alternative: Alternative) -> dict[str, Array]:
    n, ranks = np.count_nonzero(~np.isnan(ranks), axis=0), np.nan_to_num(ranks)
    z = ranks.sum(axis=0) / np.sqrt(squares(ranks))
    return {"statistic": z} | signed_rank_pvalues(ranks, n, z, alternative)


def _spearman(centred: Floats, x: Floats, alternative: Alternative) -> dict[str, Array]:
    """Test Spearman's correlation. ``x`` is ranked anew on the samples that each feature has."""
    n = np.count_nonzero(~np.isnan(x), axis=0)
    other = np.nan_to_num(midranks(x) - (n + 1) / 2)
    rho = np.clip((centred * other).sum(axis=0) / np.sqrt(squares(centred) * squares(other)), -1, 1)
    df = np.where(n > 2, n - 2.0, np.nan)
    t = rho * np.sqrt(df / ((1 - rho) * (1 + rho)))
    return {"estimate": rho, "df": df, "statistic": t, "p": contrast_pvalues(t, 1, df, alternative)}
