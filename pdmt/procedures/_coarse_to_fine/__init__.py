"""Corrections that test cells first, and then the tests inside the promising cells.

They gain power where the signal is clustered.
"""
