"""The names of the options that say which condition number is meant."""

from typing import TypeAlias

KINDS = ("normwise", "mixed", "componentwise")
ZERO_RULES = ("perturb", "keep")
DATA_NORMS = ("weighted", "frobenius")
METHODS = ("auto", "kronecker", "gram", "factor", "bound", "estimate")

Kind: TypeAlias = str | tuple[float, float]
"""One of `KINDS`, or the orders of two vector norms: that on the data and that on Lᵀx."""

PAPER_NAMES = {"Phi": "A", "Psi": "B", "beta": "b", "theta": "d", "xi": "x"}
"""The paper's name of each weight, and the field of `Weights` that holds it."""
