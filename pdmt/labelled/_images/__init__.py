"""Arrays whose entries have places and neighbours.

This folder reads and writes images, and labels their clusters.
"""
