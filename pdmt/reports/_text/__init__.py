"""The methods paragraph.

Its sentences are made from the values in a record.
"""
