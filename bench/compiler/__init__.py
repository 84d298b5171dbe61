"""The translator from a subset of Python to C99. It knows the subset, and nothing of clutches."""
