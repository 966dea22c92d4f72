"""The output formats of a report.

Each lays out the same cells, and keeps the user's text as text.
"""
