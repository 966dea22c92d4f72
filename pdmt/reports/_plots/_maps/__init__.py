"""The plot ``map``: an array of two dimensions, or slices of a volume side by side.

The layers say what is shown, the view which slices and which way up, and the rest draws them.
"""
