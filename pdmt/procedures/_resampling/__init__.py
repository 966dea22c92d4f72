"""Corrections that read their critical values from the draws of a joint null.

They adapt to the dependence between the tests.
"""
