"""Private. The table with a row per cluster that ``mt.cluster_table`` makes.

It finds the clusters of a result or a map, and describes each: its extent, its peaks, its regions and its bounds.
"""
