"""The tables of a report, as plain cells.

They know nothing of the output format.
"""
