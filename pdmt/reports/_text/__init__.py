"""The methods paragraph, and the notes and footnotes of tables.

Their sentences are made from the values in a record.
"""
