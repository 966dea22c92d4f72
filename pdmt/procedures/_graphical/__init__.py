"""Testing by a plan that is fixed in advance: graphs, fixed sequences and fallbacks.

Each hypothesis starts with a share of alpha, and passes it on when it is rejected.
"""
