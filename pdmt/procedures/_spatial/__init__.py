"""Private. Permutation tests of clusters, and of threshold-free cluster enhancement.

Each compares a value of the observed map with the largest such value in every draw.
"""
