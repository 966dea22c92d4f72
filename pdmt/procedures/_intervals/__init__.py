"""Simultaneous confidence intervals, and the corrections of contrasts that go with them.

A method gives each test the level of its own interval; the limits follow from the estimate and its standard error.
"""
