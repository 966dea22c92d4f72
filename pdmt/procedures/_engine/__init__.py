"""What runs every method: the catalogue, the families and the step rules.

It knows no method by name.
"""
