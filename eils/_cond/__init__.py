"""Condition numbers, computed in the units of the scaled system."""
