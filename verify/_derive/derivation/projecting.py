"""A short way to the change of one scalar unknown: combining the equations so that all other unknowns drop out.

If yᵀA = λyᵀ, then yᵀ times the change of Ax = λx no longer holds dx, and gives dλ = yᵀΔA x / yᵀx. A *row* is the change
of one equation, as a linear form. A *candidate* is a row times the transpose of a letter that has its shape. The
combination is found by exact linear algebra, on the normal forms of the maps of the other unknowns.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat

from ..._prover.algebra import Monomial
from ..._reference.matrices import from_flint, to_flint
from ..._terms.statement import SCALAR
from ..instances import regular_on
from .elimination import Elimination, Place
from .linearizing import LinearForm, mapped, summed


def _candidates(start: Elimination) -> Iterator[LinearForm]:
    """The rows that are scalars, and each row times the transposed vec of each letter of its shape."""
    ring = start.linear.ring
    system = ring.system
    for index, row in start.rows.items():
        shape = system.statement.shapes[system.residuals[index]]
        if shape == SCALAR:
            yield row
        for name, node in system.nodes.items():
            if system.shape(name) == shape:
                yield mapped(start.linear.maps, ring.algebra.transpose(ring.operators.vec(ring[node])), row)


def _combinations_without_others(start: Elimination, unknown: str) -> Iterator[LinearForm]:
    """A basis of the combinations of candidates that hold no unknown but this one."""
    candidates = list(_candidates(start))
    other_unknowns = [name for name in start.unknowns if name != unknown]

    # Each monomial in the map of another unknown gives a linear equation for the coefficients of the candidates.
    equations: dict[tuple[str, Monomial], list[fmpq]] = {}
    for position, candidate in enumerate(candidates):
        for name in candidate.keys() & other_unknowns:
            for monomial, number in start.simplifier.normal_form(candidate[name]).terms.items():
                equations.setdefault((name, monomial), [fmpq(0)] * len(candidates))[position] = number
    if not equations:
        return
    reduced, rank = to_flint(fmpq_mat, np.array(list(equations.values()), object)).rref()
    echelon = from_flint(reduced)[:rank]
    bound_positions = (echelon != 0).argmax(axis=1).tolist()

    algebra = start.linear.ring.algebra
    for free_position in range(len(candidates)):
        if free_position in bound_positions:
            continue
        coefficients = {free_position: fmpq(1), **dict(zip(bound_positions, -echelon[:, free_position], strict=True))}
        summands = [
            {name: algebra.scaled(number, poly) for name, poly in candidates[position].items()}
            for position, number in coefficients.items()
        ]
        combination = summed(start.linear.maps, summands)
        yield {name: poly for name, poly in combination.items() if name not in other_unknowns}


def projections(start: Elimination, end: Elimination) -> Iterator[Elimination]:
    """Other ends of the elimination, if the output depends on one scalar unknown alone and the others can drop out.

    ``end`` is an ordinary end. Its points show where the Jacobian is regular, and its order serves Newton's method.
    """
    ring = start.linear.ring
    unknowns = [name for name in start.unknowns if name in start.output]
    if len(unknowns) != 1 or ring.system.shape(unknowns[0]) != SCALAR:
        return
    [unknown] = unknowns
    for row in _combinations_without_others(start, unknown):
        state = replace(start, rows={0: row}, unknowns=(unknown,)).simplified()
        pivot = state.rows[0].get(unknown)
        points = () if pivot is None else regular_on(ring.writer.matrix(pivot), end.points)
        if points:
            yield replace(state.pivoted(Place(0, unknown)), points=points, order=end.order)
