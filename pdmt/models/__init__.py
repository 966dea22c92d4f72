"""Private. Statistical models of one feature at a time.

Arrays of measurements or statistics go in, and tests come out.
"""
