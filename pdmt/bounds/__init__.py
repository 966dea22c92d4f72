"""Private. Post hoc bounds, on arrays.

A method gets a `Family` of one row and its options, and returns a `Fit`.
"""
