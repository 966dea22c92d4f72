"""Post hoc bounds on the user's data.

A bound is fitted once, and then answers for any selection.
"""
