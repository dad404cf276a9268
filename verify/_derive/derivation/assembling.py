"""The derivation as a whole: from a system to its `Forms`.

The elimination is followed to several *ends*, each of which gives a map from the change of each datum to that of the
output. Those maps are the *blocks* of the Kronecker form. Each is cut into *pieces* W·(Vᵀ⊗U), and the end whose
formulas print shortest is written down in all four forms.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count, islice
from typing import NamedTuple

import sympy

from ... import language
from ..._prover.algebra import Poly
from ..._terms.constructs import Vec, unevaluated
from ..._terms.statement import ONE, Equation, NodeShape
from ..forms import Forms, NewtonStep, Piece, StepFormula
from ..instances import Point
from ..system import System, entry_count
from .elimination import Elimination
from .kronecker import PolyPiece
from .linearizing import Linearization
from .projecting import projections
from .ring import Ring, Role
from .simplifying import Simplifier, printed_length
from .writing import Factoring, is_negative

_MOST_ORDERS = 4  # of pivots that are followed to the end; each costs a whole derivation
_MOST_EXCESS = 2  # A derivative so much longer than the shortest will not give the shortest Gram form.


def _facts(ring: Ring, equations: Sequence[Equation]) -> list[Poly]:
    """The polynomial left − right of each equation."""
    return [ring.algebra.minus(ring[left], ring[right]) for left, right in equations]


def _start(linear: Linearization, at_solution: bool) -> Elimination:
    """The state before any pivot. Away from a solution, only the assumptions that hold no unknown may simplify."""
    ring = linear.ring
    system = ring.system
    equations = [*system.facts, *system.sides]
    if not at_solution:
        equations = [fact for fact in system.facts if system.graph.letters(*fact).isdisjoint(system.unknowns)]
    simplifier = Simplifier(ring, _facts(ring, equations), linear.definitions)
    rows = dict(enumerate(linear.rows))
    return Elimination(linear, simplifier, rows, tuple(system.unknowns), linear.output)


class _VecTerm(NamedTuple):
    """The term W·vec(matrix) of the derivative."""

    W: Poly
    matrix: Poly


class _Candidate:
    """The pieces and the blocks of each datum at one end of the elimination, with letters for their sums."""

    def __init__(self, end: Elimination) -> None:
        ring = end.linear.ring
        system = ring.system
        maps = end.linear.maps
        self.end = end
        self._ring = ring

        abbreviations = end.abbreviations()
        output_rows = entry_count(system.output_shape)
        no_blocks = {datum: Poly(output_rows, entry_count(system.shape(datum)), {}) for datum in system.data}
        long_pieces = {
            datum: end.pieces(block, system.shape(datum)) for datum, block in (no_blocks | end.output).items()
        }
        start = abbreviations.shared_start([piece for pieces in long_pieces.values() for piece in pieces])
        self.pieces = {
            datum: [abbreviations.in_piece(piece, start) for piece in pieces] for datum, pieces in long_pieces.items()
        }
        self.blocks = {
            datum: maps.total(map(maps.of_piece, pieces), like=no_blocks[datum])
            for datum, pieces in self.pieces.items()
        }

        self.gram = end.simplifier.extended(abbreviations.definitions).shortest(self._long_gram())
        self.definitions = [*end.simplifier.definitions, *abbreviations.definitions]
        new_sums = abbreviations.definitions[len(end.sums) :]
        self.length = end.length + printed_length(self.gram) + sum(printed_length(new.argument) for new in new_sums)

    def _long_gram(self) -> Poly:
        """The sum of each block times its transpose, with the block divided by its weight."""
        algebra = self._ring.algebra
        squares = []
        for datum, block in self.blocks.items():
            weight = self._ring.system.weights.get(datum)
            if weight is not None:
                block = algebra.kron(self._ring.letter(1 / weight, ONE, ONE), block)
            squares.append(self.end.linear.maps.composed(block, algebra.transpose(block)))
        return algebra.plus(*squares)

    def derivative(self, changes: dict[str, Poly], write: Callable[[Poly], sympy.Expr]) -> Poly:
        """The sum of W·vec(U ΔX V) over all pieces, for these letters ΔX. ``write`` gives what stands within a vec."""
        ring = self._ring
        algebra = ring.algebra
        terms = [Poly(self.gram.rows, ONE, {})]
        matrix_terms: dict[Hashable, _VecTerm] = {}  # Matrices of one shape with the same W share a vec.
        for datum, pieces in self.pieces.items():
            for piece in pieces:
                term = self._vec_term(piece, changes[datum])
                if ONE in term.matrix.shape:
                    terms.append(algebra.mul(term.W, ring.operators.vec(term.matrix)))
                    continue
                key = (term.W.key, term.matrix.shape)
                if key in matrix_terms:
                    term = term._replace(matrix=algebra.plus(matrix_terms[key].matrix, term.matrix))
                matrix_terms[key] = term

        for W, matrix in matrix_terms.values():
            sign = -1 if is_negative(matrix) else 1
            vec = ring.letter(unevaluated(Vec, write(algebra.scaled(sign, matrix))), W.columns, ONE)
            terms.append(algebra.scaled(sign, algebra.mul(W, vec)))
        return algebra.plus(*terms)

    def _vec_term(self, piece: PolyPiece, change: Poly) -> _VecTerm:
        """The piece's term for that letter ΔX. A commutation matrix at the end of W becomes a transposition."""
        algebra = self._ring.algebra
        maps = self.end.linear.maps
        matrix = algebra.mul(algebra.mul(piece.U, change), piece.V)
        W_for_transpose = maps.composed(piece.W, maps.transposing(NodeShape(matrix.columns, matrix.rows)))
        if printed_length(W_for_transpose) < printed_length(piece.W):
            return _VecTerm(W_for_transpose, algebra.transpose(matrix))
        return _VecTerm(piece.W, matrix)

    def gradient(self, datum: str, y: Poly) -> Poly:
        """The gradient of ⟨y, output⟩ by a datum: Σ Uᵀ T Vᵀ with vec(T) = Wᵀvec(y), or its vec if some T is unknown."""
        algebra = self._ring.algebra
        terms = [Poly(*self._ring.system.shape(datum), {})]
        for piece in self.pieces[datum]:
            T = self._multiplier(piece, y)
            if T is None:
                return algebra.mul(algebra.transpose(self.blocks[datum]), self._ring.operators.vec(y))
            terms.append(algebra.mul(algebra.mul(algebra.transpose(piece.U), T), algebra.transpose(piece.V)))
        return algebra.plus(*terms)

    def _multiplier(self, piece: PolyPiece, y: Poly) -> Poly | None:
        """The matrix T in the shape of U Z V with vec(T) = Wᵀvec(y), or None if no formula gives it."""
        algebra = self._ring.algebra
        shape = piece.inner_shape
        is_identity = algebra.identity(piece.W.rows) == piece.W
        if is_identity and shape.columns == ONE:
            return self._ring.operators.vec(y)
        if is_identity and shape.rows == ONE:
            return algebra.transpose(self._ring.operators.vec(y))
        if is_identity and shape == y.shape:
            return y
        if shape[::-1] == y.shape and self.end.linear.maps.is_transposing(piece.W, shape):
            return algebra.transpose(y)
        return None


def _best_candidate(linear: Linearization, points: Sequence[Point], plain: bool) -> _Candidate:
    """The end of the elimination whose pivots, sums and Gram form print shortest."""
    start = replace(_start(linear, at_solution=not plain), points=tuple(points)).simplified()
    ends = list(islice(start.ends(plain), _MOST_ORDERS))
    if not plain:
        # A projection needs no inverse of the Jacobian, and so is always the more telling formula.
        ends = list(projections(start, min(ends, key=lambda end: end.total_length))) or ends
    least_length = min(end.total_length for end in ends)
    candidates = [_Candidate(end) for end in ends if end.total_length <= _MOST_EXCESS * least_length]
    return min(candidates, key=lambda candidate: candidate.length)


def _newton_step(end: Elimination) -> NewtonStep:
    """Newton's step, by the pivots of that end. It cannot simplify by the equations, which do not hold yet."""
    ring = end.linear.ring
    algebra = ring.algebra
    system = ring.system
    letters = {name: ring.symbol(f"δ{name}", entry_count(system.shape(name)), ONE) for name in system.unknowns}
    residuals = []
    rows = {}
    for index, (row, node) in enumerate(zip(end.linear.rows, system.residuals, strict=True)):
        size = entry_count(system.statement.shapes[node])
        letter = ring.symbol(f"f{index + 1}", size, ONE)
        residuals.append(ring.expression_of(letter))
        letters[residuals[-1].name] = letter
        rows[index] = {name: row[name] for name in system.unknowns if name in row}
        rows[index][residuals[-1].name] = algebra.identity(size)

    state = replace(_start(end.linear, at_solution=False), rows=rows, output={}).simplified()
    for place in end.order:
        state = state.pivoted(place)
    formulas = []
    for unknown, change in reversed(state.finished().steps):
        terms = [algebra.mul(poly, letters[name]) for name, poly in change.items()]
        formula = ring.writer.matrix(algebra.plus(*terms), "left")
        formulas.append(StepFormula(unknown, ring.expression_of(letters[unknown]), formula))
    return NewtonStep(residuals, formulas)


def _free_names(role: Role) -> Iterator[str]:
    """The names to try for an abbreviation: the letters of its role, and then the first of them with an index."""
    return chain(role.value, (f"{role.value[0]}_{index}" for index in count(1)))


def _names(ring: Ring, formulas: Sequence[sympy.Expr]) -> dict[str, sympy.Expr]:
    """A name for each abbreviation that the formulas hold. An inverted operator has the first choice."""
    subexpressions = {part for formula in formulas for part in sympy.preorder_traversal(formula)}
    names = {}
    operators_first = sorted(ring.roles.items(), key=lambda item: item[1] is not Role.OPERATOR)
    for expression, role in operators_first:
        if expression in subexpressions:
            name = next(name for name in _free_names(role) if name not in ring.taken_names)
            names[ring.fresh_name(name)] = expression
    return names


def derived(system: System, points: Sequence[Point], plain: bool) -> Forms:
    """The plain or the short forms of a system. ``points`` are the exact instances on which pivots are tested."""
    ring = Ring(system)
    changes = {name: ring.symbol(f"d{name}", *system.shape(name)) for name in system.unknowns}
    changes |= {name: ring.symbol(f"Δ{name}", *system.shape(name)) for name in system.data}
    y = ring.symbol("y", *system.output_shape)
    best = _best_candidate(Linearization(ring), points, plain)

    # The forms but the last are proved without the equations, so only the assumptions may tidy them.
    assumptions = Simplifier(ring, _facts(ring, system.facts), best.definitions)

    def write(poly: Poly, factoring: Factoring = "any") -> sympy.MatrixExpr:
        return ring.writer.matrix(assumptions.renamed(poly), factoring)

    derivative = write(best.derivative(changes, partial(write, factoring="left")), "left")
    gradients = [write(best.gradient(datum, y)) for datum in system.data]
    blocks = {datum: write(block) for datum, block in best.blocks.items()}
    gram = write(best.gram, "mirrored")
    inverted = list(dict.fromkeys(best.end.inverted))
    names = _names(ring, [derivative, *gradients, *blocks.values(), gram, *inverted])
    return Forms(
        derivative=derivative,
        adjoint=sympy.Tuple(*gradients),
        kronecker=language.hstack(*blocks.values()).expr if len(blocks) > 1 else blocks[system.data[0]],
        gram=gram,
        blocks=blocks,
        pieces={datum: [Piece(*map(write, piece)) for piece in pieces] for datum, pieces in best.pieces.items()},
        changes={name: ring.expression_of(letter) for name, letter in changes.items()},
        y=ring.expression_of(y),
        newton=_newton_step(best.end),
        inverted=inverted,
        names=names,
        points=best.end.points,
        plain=plain,
    )
