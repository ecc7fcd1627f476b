"""Adapters for SciPy, Pyomo, PuLP and CVXPY."""
