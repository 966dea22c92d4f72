"""Corrections that follow nested groups of tests.

The regional post hoc bounds use the same regions.
"""
