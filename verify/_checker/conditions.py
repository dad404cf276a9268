"""The *conditions* under which a checked identity holds.

A *node* is one of the matrices of which the statement is built, and a *letter* is a node that is a named symbol. A
*size* is a number of rows or columns, as a polynomial in names. A *differential* is a change to first order.
"""

from dataclasses import dataclass, field

from .sizes import Size


@dataclass
class Conditions:
    """All that a proof may rely on, besides the shapes of its letters. Each number is the index of a node.

    Attributes
    ----------
    equations
        The two nodes are equal.
    positive
        The node is symmetric and positive definite.
    invertible
        The node has an inverse.
    not_negative
        The node is a scalar that has a real root.
    constant_rank
        The node keeps its rank as a differential changes it.
    sizes
        The size, which has a negative coefficient as in n − m, is not negative.
    scalars_that_are_sizes
        The letter has the name of a size, and is that whole number from 0 on.
    """

    equations: list[tuple[int, int]] = field(default_factory=list)
    positive: list[int] = field(default_factory=list)
    invertible: list[int] = field(default_factory=list)
    not_negative: list[int] = field(default_factory=list)
    constant_rank: list[int] = field(default_factory=list)
    sizes: list[Size] = field(default_factory=list)
    scalars_that_are_sizes: list[int] = field(default_factory=list)
