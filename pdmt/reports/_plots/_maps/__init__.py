"""The plot ``map``: an array of two dimensions, or slices of a volume side by side.

`_layers` chooses what to show, `_view` the slices and their orientation, and the other modules draw them.
"""
