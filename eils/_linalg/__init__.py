"""Numerical building blocks that know nothing of least squares."""
