"""Reading tables from the files that people have, and writing them back.

The layout is found here, from the first and last rows; pandas, pyarrow and calamine do the parsing.
"""
