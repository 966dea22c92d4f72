"""Control of the false discovery proportion of a single study.

A bounding device turns what is known of the dependence into critical values.
"""
