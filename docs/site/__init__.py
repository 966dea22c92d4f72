"""The Sphinx site. ``python -m docs.site`` gathers the pages and notebooks, writes the reference, and builds it."""
