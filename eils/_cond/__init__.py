"""The public functions that measure the derivative: condition numbers, estimates, perturbations and worst cases.

Each turns its arguments into a `Request` (`arguments.py`), and takes a norm of the weighted derivative (`norms.py`).
"""
