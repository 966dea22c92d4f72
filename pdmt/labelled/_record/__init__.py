"""What was done to the user's data, stored beside the result.

Later steps and the reports read it to say what is guaranteed.
"""
