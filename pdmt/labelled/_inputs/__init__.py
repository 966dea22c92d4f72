"""The one way in.

P-values, masks, labels, options and nulls are read and aligned here for every verb.
"""
