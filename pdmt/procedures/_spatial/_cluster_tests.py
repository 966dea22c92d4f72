"""Permutation tests of the clusters above a threshold, by their extent or their mass."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from pdmt._checks import Count, Fraction
from pdmt._messages import warn
from pdmt._types import Floats, Ints
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._null import Joint
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import CLUSTER_FWER, Claim
from pdmt.procedures._engine._family import Decision, Family, ResultColumn
from pdmt.procedures._engine._options import Options
from pdmt.procedures._resampling._maxima import JOINT_NULL, check_enough_draws
from pdmt.procedures._spatial._maps import (
    EVERY_DIM_A_LINE,
    TIED,
    Adjacency,
    Areas,
    Maps,
    check_positive,
    null_maxima,
    on_permutations,
    share_reaching,
    tolerance_of,
)
from pdmt.procedures._spatial._sentences import CLUSTER_WORDING
from pdmt.procedures._spatial._thresholds import DEFAULT_THRESHOLD_P, Threshold
from pdmt.spatial._clusters import apart_by_family, components, largest_first
from pdmt.spatial._graph import Graph

# A job holds about this many edges of features that pass, which bounds its memory at a low threshold.
_EDGES_PER_JOB = 2_000_000

Positive = Annotated[float, check_positive]


def _number_all(labels: Ints, families: Ints) -> Ints:
    if labels.size and not labels.any():
        warn(
            "No statistic passes the cluster-forming threshold, so there is no cluster, and nothing is rejected. "
            "Check that threshold= is on the scale of the statistic. A threshold that is tuned on these data voids "
            "the guarantee; 'tfce' needs none."
        )
    return apart_by_family(labels, families) if families.any() else labels


CLUSTER = ResultColumn("cluster", "cluster label", np.int32(0), across_families=_number_all)


@dataclass(frozen=True)
class _Clustering:
    graph: Graph
    threshold: Threshold
    areas: Floats | None
    by_mass: bool

    def clusters(self, draws: Maps, numbers: Numbers) -> tuple[Ints, Ints, Floats]:
        """The features that pass, as keys of the graph; the cluster of each; and the value of each cluster.

        Few features pass, so those of all the draws are labelled at once. Each sign of each draw is a layer.
        """
        (rows, tests, statistics), width = self.threshold.passing(draws, numbers), self.graph.n_nodes
        keys = (2 * rows + (statistics < 0)) * width + tests
        order = keys.argsort()
        ordered, weights = keys[order], np.abs(statistics[order]) if self.by_mass else np.ones(order.size)
        if self.areas is not None:
            weights *= self.areas[ordered % width]
        codes = components(ordered.size, self.graph.edges_among(ordered))
        return ordered, codes, np.bincount(codes, weights).astype(float)

    def draws_per_job(self, n_passing: int, most: int) -> int:
        """How many draws fit in a job, if no more features pass in a draw than in the observed map."""
        n_edges = n_passing * (1 + self.graph.ends.size / self.graph.n_nodes)
        return max(1, min(most, int(_EDGES_PER_JOB / n_edges)))

    def maxima(self, draws: Maps, numbers: Numbers) -> Floats:
        keys, codes, values = self.clusters(draws, numbers)
        maxima = np.zeros(len(numbers))
        np.maximum.at(maxima, keys // (2 * self.graph.n_nodes), values[codes])
        return maxima


def _test_clusters(
    family: Family, null: Joint, graph: Graph, areas: Floats | None, given: tuple[Any, Any], by_mass: bool
) -> Decision:
    """``given`` holds the options threshold and threshold_p."""
    draws = null.draws(family.positions[0])
    threshold = Threshold(given[0], given[1] or DEFAULT_THRESHOLD_P)
    estimates = threshold.checked_for_record(draws)
    clustering = _Clustering(graph, threshold, None if areas is None else areas[0], by_mass)
    keys, codes, values = clustering.clusters(draws, range(1))
    p = values
    if values.size:
        maxima = null_maxima(clustering.maxima, draws, "Clusters", clustering.draws_per_job(keys.size, draws.batch))
        p = share_reaching(values, maxima, tolerance_of(draws) if by_mass else TIED)
    is_negative, tests = np.divmod(keys, family.width)
    adjusted, labels = np.ones(family.width), np.zeros(family.width, np.int64)
    adjusted[tests], labels[tests] = p[codes], (codes + 1) * (1 - 2 * is_negative)
    estimates |= {"n_clusters": p.size, "n_clusters_rejected": np.count_nonzero(p <= family.level)}
    cautions = check_enough_draws(draws, family) + threshold.cautions(draws)
    columns = {CLUSTER.suffix: largest_first(labels, clustering.areas)[None]}
    return Decision(adjusted[None], columns=columns, estimates=estimates, cautions=cautions)


def _with_one_threshold(claim: Claim, options: Options) -> Claim:
    if options["threshold"] is not None and options["threshold_p"] is not None:
        raise ValueError("Give threshold= on the statistic or threshold_p= on its p-value, not both.")
    return on_permutations(claim, options)


_CLAIM = Claim(CLUSTER_FWER, [JOINT_NULL])
_TRAITS: dict[str, Any] = {
    "refine": _with_one_threshold,
    "takes_n_tests": False,
    "one_family_at_a_time": True,
    "columns": (CLUSTER,),
    "wording": CLUSTER_WORDING,
}


@method(
    "cluster_size",
    "permutation test of cluster extent",
    _CLAIM,
    "Nichols and Holmes (2002)",
    aliases=("cluster_extent",),
    **_TRAITS,
)
def cluster_size(
    family: Family,
    *,
    null: Joint,
    threshold: Positive | None = None,
    threshold_p: Fraction | None = None,
    adjacency: Adjacency = EVERY_DIM_A_LINE,
    connectivity: Count = 1,
    areas: Areas | None = None,
) -> Decision:
    """Test each cluster by its extent.

    A cluster is a connected set of statistics of one sign beyond a threshold. Its p-value is the share of the draws,
    the observed one among them, that have a cluster as large. Under the assumptions of the permutation test, the
    chance of rejecting a cluster with no signal at all is at most alpha. Nothing is claimed of any one feature.

    Parameters
    ----------
    null : PermutationTest
        ``test.adjust`` gives it.
    threshold : float, optional
        On \\|t\\|, on F, or on your own statistic. Choose it before you see the data.
    threshold_p : float, optional
        In its place, one on each test's own p-value, which is two-sided if the test is. The default is 0.001.
    adjacency : dict or matrix, optional
        For each dim a square matrix, ``"line"`` (the default), ``"ring"`` or None. For a table, one matrix.
    connectivity : int
        In how many dimensions neighbours may differ at once: 1, 2 and 3 give a voxel 6, 18 and 26 neighbours.
    areas : label or array, optional
        The area of each feature. The extent is their sum, and otherwise a count.

    References
    ----------
    Nichols and Holmes (2002)
    """
    return _test_clusters(family, null, adjacency, areas, (threshold, threshold_p), by_mass=False)


@method(
    "cluster_mass",
    "permutation test of cluster mass",
    _CLAIM,
    "Bullmore et al. (1999)",
    "Maris and Oostenveld (2007)",
    **_TRAITS,
)
def cluster_mass(
    family: Family,
    *,
    null: Joint,
    threshold: Positive | None = None,
    threshold_p: Fraction | None = None,
    adjacency: Adjacency = EVERY_DIM_A_LINE,
    connectivity: Count = 1,
    areas: Areas | None = None,
) -> Decision:
    """Test each cluster by its mass: the sum of \\|t\\|, or of F, with the threshold left in.

    The clusters, their p-values and the guarantee are those of ``cluster_size``. Mass also finds clusters that are
    small and strong.

    Parameters
    ----------
    null, threshold, threshold_p, adjacency, connectivity
        As for ``cluster_size``.
    areas : label or array, optional
        The area of each feature, which multiplies its statistic in the sum.

    References
    ----------
    Bullmore et al. (1999); Maris and Oostenveld (2007)
    """
    return _test_clusters(family, null, adjacency, areas, (threshold, threshold_p), by_mass=True)
