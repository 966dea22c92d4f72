"""Private. Which features are neighbours, and what follows from that: clusters, their merge tree, and TFCE.

Arrays go in and come out: nothing here knows of draws, p-values or labels.
"""
