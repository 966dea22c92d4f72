"""The command ``pdmt``: a file in, a table or a report out.

It is a thin layer over ``read_table`` and the verbs, and computes nothing itself.
"""
