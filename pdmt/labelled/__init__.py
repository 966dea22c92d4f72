"""Private. The crossing from the user's pandas and xarray objects to flat arrays, and back.

Labels are aligned on the way in, and the record is written on the way out.
"""
