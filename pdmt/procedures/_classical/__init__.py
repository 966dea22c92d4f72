"""Corrections, estimates and combinations that need only the p-values.

The plainest of them can also run on a family that does not fit in memory.
"""
