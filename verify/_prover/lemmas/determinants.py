"""Relations between determinants.

The matrices whose determinants occur are taken apart into factors and blocks. Then each is multiplied by the
others, transposed, and turned from I + UV into I + VU. Where two ways lead to one matrix, there is a relation.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._terms.statement import ONE, Size
from ..algebra import Poly, Step, Zero
from .reasoner import Reasoner

_MOST_MATRICES = 40
_MOST_REACHED = 600


class _Reached(NamedTuple):
    """A matrix with its determinant in terms of the known ones. ``proof`` is the difference."""

    matrix: Poly
    value: Poly
    proof: Zero


class Determinants:
    def __init__(self, reasoner: Reasoner) -> None:
        self._reasoner, self._algebra, self._det = reasoner, reasoner.algebra, reasoner.operators.det
        self._stated = [of for op, of in reasoner.operators.meanings.values() if op == "det"]

    def relate(self, depth: int) -> None:
        """With up to ``depth`` factors on each way. It stops early with news, which may well be enough."""
        reasoner, before = self._reasoner, self._reasoner.learned
        matrices, known = list(self._stated), {matrix.key for matrix in self._stated}
        for matrix in matrices:
            for part in self._parts(matrix):
                if part.rows != ONE and part.key not in known and len(matrices) < _MOST_MATRICES:
                    known.add(part.key)
                    matrices.append(part)
        if matrices and reasoner.learned == before:
            sizes = {(matrix.rows,) * 2 for matrix in matrices}
            letters = [reasoner.expansion[index] for index in reasoner.statement.having("symbol", "inverse")]
            letters += [defined.argument for defined in reasoner.expansion.defined]
            units = [reasoner.reduced(one)[0] for one in matrices + letters if one[:2] in sizes]
            self._explore(list({unit.key: unit for unit in units}.values()), depth)

    def _same(self, zero: Zero, left: Poly, right: Poly) -> Zero:
        """det(left) − det(right), from left − right."""
        return self._reasoner.rule(
            "det_equal", zero, self._algebra.minus(self._det(left), self._det(right)), left, right
        )

    def _product(self, A: Poly, B: Poly) -> Zero:
        mul, det = self._algebra.mul, self._det
        return self._reasoner.axiom("det_product", det(mul(A, B)), mul(det(A), det(B)), A, B)

    def _multiple(self, scalar: Poly, size: Size) -> Poly:
        return self._algebra.kron(scalar, self._reasoner.identity(size))

    def _exchanges(self, matrix: Poly, plain: bool) -> Iterator[tuple[Poly, Zero]]:
        """For each reading as aI + UV: aI + VU, and the axiom. ``plain`` says whether a is to be 1."""
        algebra, det = self._algebra, self._det
        a = Poly(ONE, ONE, {monomial: value for monomial, value in matrix.terms.items() if not monomial.word})
        if a.terms and plain == (a == algebra.single("")):
            products = algebra.minus(matrix, self._multiple(a, matrix.rows))
            for U, V in {U.key: (U, V) for U, V in self._reasoner.factorizations(products)}.values():
                other = algebra.sum([(1, self._multiple(a, V.rows)), (1, algebra.mul(V, U))])
                sides = [det(other), det(matrix)]
                if U.rows != V.rows:
                    sides = [
                        algebra.mul(side, det(self._multiple(a, X.rows))) for side, X in zip(sides, (U, V), strict=True)
                    ]
                yield other, self._reasoner.axiom("det_exchange", sides[0], sides[1], a, U, V)

    def _parts(self, matrix: Poly) -> Iterator[Poly]:
        """Matrices whose determinants make up this one's. The relations are learned on the way."""
        reasoner, algebra, det = self._reasoner, self._algebra, self._det
        rest, zero = reasoner.reduced(matrix)
        if zero.steps:
            reasoner.learn(self._same(zero, matrix, rest))
            yield rest
        splits = [(A, B) for A, B in reasoner.factorizations(matrix) if A.rows == A.columns]
        if len(matrix.terms) == 1:
            ((monomial, value),) = matrix.terms.items()
            atoms = list(monomial.atoms)
            scalar = (
                algebra.single("", atoms=[atoms.pop()]) if atoms and value == 1 else algebra.single("", value=value)
            )
            splits.append((self._multiple(scalar, matrix.rows), algebra.single(monomial.word, matrix.rows, atoms)))
            for A, B in reasoner.kronecker_factors(monomial.word):
                if A.rows == A.columns and B.rows == B.columns:
                    powers = self._multiple(det(A), B.rows), self._multiple(det(B), A.rows)
                    reasoner.learn(
                        reasoner.axiom("det_kron", det(algebra.kron(A, B)), algebra.mul(*map(det, powers)), A, B)
                    )
                    yield from (A, B, *powers)
        for A, B in splits:
            reasoner.learn(self._product(A, B))
            yield from (A, B)
        for other, axiom in self._exchanges(matrix, plain=False):
            reasoner.learn(axiom)
            yield other
        for sizes, partition in list(reasoner.expansion.partitions.items()):
            if partition.poly.rows == matrix.rows:
                for pivot in range(len(sizes)):
                    yield from self._eliminated(matrix, sizes, pivot)

    def _eliminated(self, matrix: Poly, sizes: tuple[Size, ...], pivot: int) -> Iterator[Poly]:
        """A block of the diagonal and its Schur complement, if the rest of its row is a multiple of the block."""
        reasoner, algebra, product = self._reasoner, self._algebra, self._reasoner.product
        T, one = algebra.transpose, reasoner.identity(matrix.rows)

        def plus(left: Poly, right: Poly) -> Poly:
            return algebra.sum([(1, left), (1, right)])

        others, smaller = reasoner.expansion.parts(sizes), sizes[:pivot] + sizes[pivot + 1 :]
        E, inner = others.pop(pivot), reasoner.expansion.parts(smaller)
        if len(smaller) > 1:
            reasoner.learn(reasoner.expansion.partitions[smaller])
        F = algebra.sum((1, product(outer, T(part))) for outer, part in zip(others, inner, strict=True))
        A, row, B = product(T(E), matrix, E), product(T(E), matrix, F), product(T(F), matrix)
        inverses = [
            one.letter for one in reasoner.expansion.defined if one.op == "inverse" and one.letter.rows == A.rows
        ]
        basis = reasoner.vanishing(algebra.minus(plus(product(E, T(E)), product(F, T(F))), one))
        quotients = [right for left, right in reasoner.factorizations(row) if left == A]
        for X in (row, *quotients, *(product(inverse, row) for inverse in inverses)):
            whole = plus(product(E, A, plus(T(E), product(X, T(F)))), product(F, B))
            if basis and (same := reasoner.vanishing(algebra.minus(matrix, whole))):
                complement = product(B, algebra.minus(F, product(E, X)))
                conclusion = algebra.minus(self._det(whole), product(self._det(A), self._det(complement)))
                blocks = reasoner.rule("det_blocks", basis, conclusion, E, F, A, X, B)
                reasoner.learn(reasoner.total(self._same(same, matrix, whole), blocks))
                yield from (A, complement)
                return

    def _moved(self, start: _Reached, matrix: Poly, link: Zero, factor: Poly) -> _Reached:
        """``link`` is det(matrix) − factor·det(start)."""
        algebra, (rest, zero) = self._algebra, self._reasoner.reduced(matrix)
        steps = [Step(1, (), link), Step(1, (("mul", factor, None),), start.proof)]
        steps += [Step(-1, (), self._same(zero, matrix, rest))] if zero.steps else []
        value = algebra.mul(factor, start.value)
        return _Reached(rest, value, Zero(algebra.minus(self._det(rest), value), steps))

    def _variants(self, start: _Reached) -> Iterator[_Reached]:
        """Itself, and other matrices with its determinant."""
        one, det = self._algebra.single(""), self._det
        for reached in [start, *(self._moved(start, *pair, one) for pair in self._exchanges(start.matrix, plain=True))]:
            yield reached
            if reached.matrix.rows != ONE:
                turned = self._algebra.transpose(reached.matrix)
                link = self._reasoner.axiom("det_transpose", det(turned), det(reached.matrix), reached.matrix)
                yield self._moved(reached, turned, link, one)

    def _explore(self, units: list[Poly], depth: int) -> None:
        reasoner, algebra, before = self._reasoner, self._algebra, self._reasoner.learned
        seen: dict[Any, _Reached] = {}
        most_terms = max(len(unit.terms) for unit in units) + 1

        def visit(start: _Reached) -> Iterator[_Reached]:
            for reached in self._variants(start) if start.matrix.key not in seen else [start]:
                first = seen.setdefault(reached.matrix.key, reached)
                if reached.matrix.rows == ONE or reached.matrix == reasoner.identity(reached.matrix.rows):
                    reasoner.learn(reached.proof)
                elif first is reached:
                    yield reached
                elif first.value != reached.value:
                    reasoner.learn(algebra.derived([Step(1, (), reached.proof), Step(-1, (), first.proof)]))

        starts = [_Reached(unit, self._det(unit), Zero(Poly(ONE, ONE, {}))) for unit in units]
        front = [reached for start in starts for reached in visit(start)]
        for _ in range(depth):
            if reasoner.learned > before:
                return
            last, front = front, []
            for start, unit in ((start, unit) for start in last for unit in units if unit.rows == start.matrix.rows):
                for A, B in ((unit, start.matrix), (start.matrix, unit)) if len(seen) < _MOST_REACHED else ():
                    moved = self._moved(start, algebra.mul(A, B), self._product(A, B), self._det(unit))
                    front += visit(moved) if len(moved.matrix.terms) <= most_terms else ()
