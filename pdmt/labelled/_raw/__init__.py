"""The verbs that make p-values, from measurements, counts or statistics.

They read the samples and the design, and return labelled results.
"""
