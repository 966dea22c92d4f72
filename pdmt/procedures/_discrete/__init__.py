"""Corrections for discrete tests.

They gain power from the exact null distribution of each p-value.
"""
