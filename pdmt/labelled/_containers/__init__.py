"""The user's pandas and xarray objects, behind one interface.

A verb sees flat arrays, and so is written once for all of them.
"""
