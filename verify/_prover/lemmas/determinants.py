"""Lemmas that find relations between determinants.

The determinant of a polynomial is a letter of its own, into which no rewriting rule can look. Relations between such
letters are found in two stages. First the matrices under det in the statement are taken apart into *constituents*:
factors, blocks and the like, whose determinants make up theirs. Then a *walk* starts from each of these. It multiplies
by the others, transposes, and *exchanges* I + UV for I + VU, and so always knows the determinant of the matrix that it
has reached. Where two ways lead to one matrix, there is a relation.

A *derivation* is a polynomial with the reason why it is zero. To *learn* one is to make a rewriting rule of it. Block
matrices are written with *parts*, the column blocks of an identity. To *reduce* a polynomial is to apply the rules to
it until none applies. A *word* is a product of matrix letters, and *atoms* are the scalar factors of a term.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from ..._terms.statement import ONE, Size
from ..algebra import Derivation, Poly, ProofSummand, multiplying
from .reasoner import Reasoner

# Neither stage need end by itself, so each has a bound on its matrices.
_MOST_CONSTITUENTS = 40
_MOST_REACHED = 600


class _Exchange(NamedTuple):
    """The matrix aI + VU that belongs to aI + UV, and the axiom that relates their determinants."""

    matrix: Poly
    axiom: Derivation


class _Reached(NamedTuple):
    """A matrix of the walk. ``value`` is its determinant in terms of those from which the walk starts.

    ``proof`` is the derivation of det(matrix) − value.
    """

    matrix: Poly
    value: Poly
    proof: Derivation


class _DeterminantLaws:
    """The checker's laws of determinants that both stages cite."""

    def __init__(self, reasoner: Reasoner) -> None:
        self._reasoner = reasoner
        self._algebra = reasoner.algebra
        self._det = reasoner.operators.det

    def _equal_determinants(self, difference: Derivation, A: Poly, B: Poly) -> Derivation:
        """The derivation of det(A) − det(B), from that of A − B."""
        conclusion = self._algebra.minus(self._det(A), self._det(B))
        return self._reasoner.inference("det_equal", difference, conclusion, A, B)

    def _product_axiom(self, A: Poly, B: Poly) -> Derivation:
        """The derivation of det(AB) − det(A) det(B)."""
        mul = self._algebra.mul
        return self._reasoner.axiom("det_product", self._det(mul(A, B)), mul(self._det(A), self._det(B)), A, B)

    def _times_identity(self, scalar: Poly, size: Size) -> Poly:
        """The scalar times the identity of this size. Its determinant is how the power scalarˢⁱᶻᵉ is written."""
        return self._algebra.kron(scalar, self._algebra.identity(size))

    def _shift(self, matrix: Poly) -> Poly:
        """The scalar a for which the matrix is aI plus terms that have matrix letters."""
        terms = {monomial: coefficient for monomial, coefficient in matrix.terms.items() if not monomial.word}
        return Poly(ONE, ONE, terms)

    def _exchanges(self, matrix: Poly, a: Poly) -> Iterator[_Exchange]:
        """The exchange for each way to read the matrix as aI + UV.

        With U of shape m×n, the axiom is det(aI + VU) aᵐ = det(aI + UV) aⁿ. For m = n it has no powers.
        """
        algebra = self._algebra
        UV = algebra.minus(matrix, self._times_identity(a, matrix.rows))
        for U, V in self._reasoner.distinct_factorizations(UV):
            exchanged = algebra.plus(self._times_identity(a, V.rows), algebra.mul(V, U))
            left = self._det(exchanged)
            right = self._det(matrix)
            if U.rows != V.rows:  # The power aᵐ is written as det(aIₘ).
                left = algebra.mul(left, self._det(self._times_identity(a, U.rows)))
                right = algebra.mul(right, self._det(self._times_identity(a, V.rows)))
            yield _Exchange(exchanged, self._reasoner.axiom("det_exchange", left, right, a, U, V))


class Determinants(_DeterminantLaws):
    """The lemma on determinants. It does the first stage itself, and leaves the second to a `_Walk`."""

    def __init__(self, reasoner: Reasoner) -> None:
        super().__init__(reasoner)
        meanings = reasoner.operators.meanings.values()
        self._stated_matrices = [meaning.argument for meaning in meanings if meaning.op == "det"]

    def relate(self, most_factors: int) -> None:
        """Learn relations between the determinants of the statement.

        The walk multiplies each matrix by up to ``most_factors`` others. It is left out or cut short once something
        has been learned, since that may well be enough.
        """
        learned_before = self._reasoner.learned
        matrices = self._all_constituents()
        if matrices and self._reasoner.learned == learned_before:
            _Walk(self._reasoner, self._starts_of_walk(matrices)).explore(most_factors)

    def _starts_of_walk(self, matrices: list[Poly]) -> list[Poly]:
        """The matrices from which the walk starts, each reduced.

        They are the given ones, and those symbols, inverses and inverted matrices of the statement that have the shape
        of a given one.
        """
        reasoner = self._reasoner
        shapes = {matrix.shape for matrix in matrices}
        # ``expansion`` gives the polynomial of each node of the statement. Its ``defined`` letters are the inverses and
        # square roots. The scalar ones among them drop out below unless a given matrix is 1×1.
        letters = [reasoner.expansion[index] for index in reasoner.statement.having("symbol", "inverse")]
        arguments = [defined.argument for defined in reasoner.expansion.defined]
        starts = {}
        for matrix in matrices + letters + arguments:
            if matrix.shape in shapes:
                start = reasoner.reduced(matrix).remainder
                starts[start.key] = start
        return list(starts.values())

    def _all_constituents(self) -> list[Poly]:
        """The matrices under det in the statement, their constituents, the constituents of those, and so on."""
        matrices = list(self._stated_matrices)
        keys = {matrix.key for matrix in matrices}
        for matrix in matrices:  # The list grows meanwhile.
            for constituent in self._constituents(matrix):
                if constituent.rows != ONE and constituent.key not in keys and len(matrices) < _MOST_CONSTITUENTS:
                    keys.add(constituent.key)
                    matrices.append(constituent)
        return matrices

    def _constituents(self, matrix: Poly) -> Iterator[Poly]:
        """The matrices whose determinants make up that of this one. The relations are learned on the way."""
        reasoner = self._reasoner
        reduced = reasoner.reduced(matrix)
        if reduced.has_changed:  # The reduced matrix is equal to this one, and so has its determinant.
            reasoner.learn(self._equal_determinants(reduced.difference, matrix, reduced.remainder))
            yield reduced.remainder

        # det(AB) = det(A) det(B) for square factors. A single term can also be cI times a word, or a Kronecker product.
        square_factors = [(A, B) for A, B in reasoner.factorizations(matrix) if A.is_square]
        if len(matrix.terms) == 1:
            square_factors.append(self._with_scalar_split_off(matrix))
            yield from self._kronecker_constituents(matrix.lead.word)
        for A, B in square_factors:
            reasoner.learn(self._product_axiom(A, B))
            yield from (A, B)

        # The matrix is read as aI + UV with a scalar a. Its determinant is then related to that of aI + VU.
        a = self._shift(matrix)
        if a.terms and a != self._algebra.scalar(1):  # The walk does the exchanges with a = 1.
            for exchange in self._exchanges(matrix, a):
                reasoner.learn(exchange.axiom)
                yield exchange.matrix

        # Each known way to cut an identity of this size into parts cuts the matrix into blocks. Any diagonal block
        # can be the pivot of a Schur complement. The list is a copy, since taking one can add further ways.
        for sizes, partition in list(reasoner.expansion.partitions.items()):
            if partition.poly.rows == matrix.rows:
                for pivot in range(len(sizes)):
                    yield from self._block_constituents(matrix, sizes, pivot)

    def _with_scalar_split_off(self, matrix: Poly) -> tuple[Poly, Poly]:
        """A single term as the product of cI and the rest. c is its coefficient or, if that is 1, a scalar factor."""
        algebra = self._algebra
        ((monomial, coefficient),) = matrix.terms.items()
        atoms = list(monomial.atoms)
        if atoms and coefficient == 1:
            last_atom = atoms.pop()
            c = algebra.scalar(atoms=[last_atom])
        else:
            c = algebra.scalar(coefficient)
        return self._times_identity(c, matrix.rows), algebra.single(monomial.word, matrix.rows, atoms)

    def _kronecker_constituents(self, word: str) -> Iterator[Poly]:
        """The constituents of a word A⊗B with A m×m and B n×n, for which det(A⊗B) = det(A)ⁿ det(B)ᵐ is learned."""
        reasoner = self._reasoner
        algebra = self._algebra
        det = self._det
        for A, B in reasoner.kronecker_factorizations(word):
            if A.is_square and B.is_square:
                det_A_times_identity = self._times_identity(det(A), B.rows)
                det_B_times_identity = self._times_identity(det(B), A.rows)
                left = det(algebra.kron(A, B))
                right = algebra.mul(det(det_A_times_identity), det(det_B_times_identity))
                reasoner.learn(reasoner.axiom("det_kron", left, right, A, B))
                yield from (A, B, det_A_times_identity, det_B_times_identity)

    def _block_constituents(self, matrix: Poly, sizes: tuple[Size, ...], pivot: int) -> list[Poly]:
        """The diagonal block A and its Schur complement, or an empty list if the rest of A's row is not found as AX.

        The rows and the columns of the matrix are cut into blocks of these sizes, and A is the one at index ``pivot``.
        With E the part of the pivot and F the other parts side by side, the matrix is then E A (Eᵀ + XFᵀ) + F B, where
        B holds the other rows. What is learned is that its determinant is det(A) det(B(F − EX)).
        """
        reasoner = self._reasoner
        algebra = self._algebra
        product = reasoner.product
        E, F = self._pivot_and_other_parts(sizes, pivot)
        E_transposed = algebra.transpose(E)
        F_transposed = algebra.transpose(F)
        A = product(E_transposed, matrix, E)
        rest_of_row = product(E_transposed, matrix, F)
        B = product(F_transposed, matrix)

        both_projectors = algebra.plus(product(E, E_transposed), product(F, F_transposed))
        # `equality` gives the derivation of the difference of two matrices, or None unless the rules reduce it to 0.
        # The checker's law of blocks has EEᵀ + FFᵀ = I as its premise.
        is_basis = reasoner.equality(both_projectors, algebra.identity(matrix.rows))
        if is_basis is None:
            return []
        for X in self._possible_quotients(A, rest_of_row):
            pivot_row = product(E, A, algebra.plus(E_transposed, product(X, F_transposed)))
            in_blocks = algebra.plus(pivot_row, product(F, B))
            difference = reasoner.equality(matrix, in_blocks)
            if difference is not None:
                complement = product(B, algebra.minus(F, product(E, X)))
                conclusion = algebra.minus(self._det(in_blocks), product(self._det(A), self._det(complement)))
                block_law = reasoner.inference("det_blocks", is_basis, conclusion, E, F, A, X, B)
                reasoner.learn(reasoner.total(self._equal_determinants(difference, matrix, in_blocks), block_law))
                return [A, complement]
        return []

    def _pivot_and_other_parts(self, sizes: tuple[Size, ...], pivot: int) -> tuple[Poly, Poly]:
        """The part at the pivot of an identity that is cut into these sizes, and all other parts side by side."""
        algebra = self._algebra
        expansion = self._reasoner.expansion
        other_parts = expansion.parts(sizes)
        pivot_part = other_parts.pop(pivot)
        other_sizes = sizes[:pivot] + sizes[pivot + 1 :]
        # Matrices Eⱼ side by side are Σ EⱼPⱼᵀ, where the places Pⱼ are the parts of a smaller identity.
        places = expansion.parts(other_sizes)
        if len(other_sizes) > 1:
            self._reasoner.learn(expansion.partitions[other_sizes])  # This is Σ PⱼPⱼᵀ = I.
        placed = [algebra.mul(part, algebra.transpose(place)) for part, place in zip(other_parts, places, strict=True)]
        return pivot_part, algebra.plus(*placed)

    def _possible_quotients(self, A: Poly, row: Poly) -> list[Poly]:
        """Guesses at an X with AX = row, which the caller tests.

        They are the row itself, which is right for A = I; each R with row = AR; and each inverse in the statement that
        fits, times the row.
        """
        reasoner = self._reasoner
        quotients = [row]
        quotients += [right for left, right in reasoner.factorizations(row) if left == A]
        for defined in reasoner.expansion.defined:
            if defined.op == "inverse" and defined.letter.rows == A.rows:
                quotients.append(reasoner.product(defined.letter, row))
        return quotients


class _Walk(_DeterminantLaws):
    """A breadth-first walk from some square matrices, the *starts*, which are also what it multiplies by."""

    def __init__(self, reasoner: Reasoner, starts: list[Poly]) -> None:
        super().__init__(reasoner)
        self._starts = starts
        self._first_arrivals: dict[Hashable, _Reached] = {}
        # A product that is much longer than every start is not followed.
        self._most_terms = max(len(start.terms) for start in starts) + 1

    def explore(self, most_factors: int) -> None:
        """Walk on until some relation has been learned, or each start has been multiplied by so many factors."""
        learned_before = self._reasoner.learned
        # Each matrix comes with a value and a proof of det(matrix) − value. For a start the value is det(start) itself.
        nothing_to_prove = Derivation(Poly(ONE, ONE, {}))
        origins = [_Reached(start, self._det(start), nothing_to_prove) for start in self._starts]
        frontier = [reached for origin in origins for reached in self._visit(origin)]
        for _ in range(most_factors):
            if self._reasoner.learned > learned_before:
                return
            frontier = [product for reached in frontier for product in self._visit_products(reached)]

    def _visit_products(self, reached: _Reached) -> Iterator[_Reached]:
        """Visit the matrix times each start, on either side, and yield the matrices that are new."""
        for factor in self._starts:
            if factor.rows != reached.matrix.rows or len(self._first_arrivals) >= _MOST_REACHED:
                continue
            for A, B in ((factor, reached.matrix), (reached.matrix, factor)):
                # By the axiom, the determinant of the product is det(factor) times that of the matrix reached.
                product = self._moved(reached, self._algebra.mul(A, B), self._product_axiom(A, B), self._det(factor))
                if len(product.matrix.terms) <= self._most_terms:
                    yield from self._visit(product)

    def _visit(self, arrival: _Reached) -> Iterator[_Reached]:
        """Note a matrix and, if it is new, its exchanges and transposes. Yield those from which to walk on.

        A relation is learned where a matrix was reached before with another value, or where it is a scalar or I.
        """
        is_new = arrival.matrix.key not in self._first_arrivals
        for reached in self._variants(arrival) if is_new else [arrival]:
            matrix = reached.matrix
            earlier = self._first_arrivals.get(matrix.key)
            if earlier is None:
                self._first_arrivals[matrix.key] = reached

            if matrix.rows == ONE or matrix == self._algebra.identity(matrix.rows):
                self._reasoner.learn(reached.proof)  # This determinant is no letter, so the proof is a relation.
            elif earlier is None:
                yield reached
            elif earlier.value != reached.value:
                # Each proof derives det(matrix) − value, so their difference equates the two values.
                summands = [ProofSummand(1, (), reached.proof), ProofSummand(-1, (), earlier.proof)]
                self._reasoner.learn(self._algebra.derived(summands))

    def _variants(self, arrival: _Reached) -> Iterator[_Reached]:
        """The matrix and others with the same determinant: its exchanges, and the transposes of all these."""
        one = self._algebra.scalar(1)
        variants = [arrival]
        if self._shift(arrival.matrix) == one:  # The matrix is I plus terms that have matrix letters.
            for exchange in self._exchanges(arrival.matrix, one):
                variants.append(self._moved(arrival, exchange.matrix, exchange.axiom, factor=one))
        for variant in variants:
            yield variant
            if variant.matrix.rows != ONE:
                transpose = self._algebra.transpose(variant.matrix)
                axiom = self._reasoner.axiom(
                    "det_transpose", self._det(transpose), self._det(variant.matrix), variant.matrix
                )
                yield self._moved(variant, transpose, axiom, factor=one)

    def _moved(self, previous: _Reached, matrix: Poly, link: Derivation, factor: Poly) -> _Reached:
        """The next matrix of the walk, reduced. ``link`` derives det(matrix) − factor·det(previous matrix)."""
        algebra = self._algebra
        reduced = self._reasoner.reduced(matrix)
        # ``previous.proof`` derives det(previous matrix) − previous.value, so this sum is det(matrix) − value.
        # A summand is a coefficient, a context of factors, and a derivation.
        summands = [ProofSummand(1, (), link), ProofSummand(1, multiplying(left=factor), previous.proof)]
        if reduced.has_changed:
            reduction = self._equal_determinants(reduced.difference, matrix, reduced.remainder)
            summands.append(ProofSummand(-1, (), reduction))
        value = algebra.mul(factor, previous.value)
        proof = Derivation(algebra.minus(self._det(reduced.remainder), value), summands)
        return _Reached(reduced.remainder, value, proof)
