"""Figures of p-values, results and bounds.

They need matplotlib, and load at the first plot.
"""
