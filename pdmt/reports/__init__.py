"""Private. Tables, text and plots for publication.

They are made from a result's columns and its record.
"""
