"""SciPy's and NetworkX's calls."""
