"""Control of the false discovery proportion of a single study.

The critical values come from a *device*: a bound on the chance that too many true nulls have small p-values.
"""
