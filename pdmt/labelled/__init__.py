"""Private. Turns the user's pandas and xarray objects into flat arrays, and results back into such objects.

Labels are aligned on the way in, and the record is written on the way out.
"""
