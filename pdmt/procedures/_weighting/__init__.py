"""Corrections that spend more of the level on promising tests.

The weights come from prior effects, or are learnt from groups or a covariate.
"""
