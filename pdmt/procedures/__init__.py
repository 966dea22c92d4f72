"""Private. The methods of correction, a folder per subject, and the engine that runs them.

Arrays go in, and rejections come out.
"""
