"""Holding a function or a program to reference values: drawing cases, judging, shrinking, and stored suites."""
