"""The names of the options that say which condition number is meant."""

from typing import TypeAlias

KINDS = ("normwise", "mixed", "componentwise")
"""The condition numbers that have a name."""

ZERO_RULES = ("perturb", "keep")
"""How a zero in the data moves where each datum may move in proportion to itself: as if it were 1, or not at all."""

DATA_NORMS = ("weighted", "frobenius")
"""How changes of A and b are measured if the problem has a W: in the norm of W, or without it."""

METHODS = ("auto", "kronecker", "gram", "factor", "bound", "estimate")
"""The ways to compute, bound or estimate a condition number."""

Kind: TypeAlias = str | tuple[float, float]
"""One of `KINDS`, or the orders of two vector norms: that on the data and that on Lᵀx."""

PAPER_NAMES = {"Phi": "A", "Psi": "B", "beta": "b", "theta": "d", "xi": "x"}
"""The paper's name of each weight, and the field of `Weights` that holds it."""
