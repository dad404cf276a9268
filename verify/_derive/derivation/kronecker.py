"""Linear maps between matrices, as polynomials that act on their vecs.

The map Z ↦ U Z V is Vᵀ⊗U, and Z ↦ Zᵀ is a *commutation matrix* Π. Any map here is a sum of *pieces* W·(Vᵀ⊗U), where W
has what is no Kronecker product, such as the inverse of a sum of those. Each Π is kept to the left of the Kronecker
products, so that these meet and merge. If U Z V is a vector, W is mostly taken into U or V.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from eils._support.errors import LimitError

from ..._prover.algebra import Monomial, Poly
from ..._prover.rewriting import Rewriter
from ..._prover.words import factors, tokens
from ..._terms.statement import ONE, NodeShape, size_product
from .ring import Ring

_MOST_TERMS = 2000  # Nobody could print such a formula, and the prover would not finish.


class PolyPiece(NamedTuple):
    """The map Z ↦ W·vec(U Z V)."""

    W: Poly
    U: Poly
    V: Poly

    @property
    def inner_shape(self) -> NodeShape:
        """The shape of U Z V."""
        return NodeShape(self.U.rows, self.V.columns)


def ratio_of(poly: Poly, other: Poly) -> fmpq | None:
    """The number by which the other polynomial has to be multiplied to give this one, or None if there is none."""
    if poly.shape != other.shape or poly.terms.keys() != other.terms.keys():
        return None
    ratios = {coefficient / other.terms[monomial] for monomial, coefficient in poly.terms.items()}
    return ratios.pop() if len(ratios) == 1 else None


class Maps:
    """The operations on maps, for the polynomials of one ring."""

    def __init__(self, ring: Ring) -> None:
        self._algebra = ring.algebra
        self._operators = ring.operators
        self._writer = ring.writer
        self._factor_poly = Rewriter(ring.algebra).kronecker_factor

    def multiplying(self, U: Poly, V: Poly) -> Poly:
        """The map Z ↦ U Z V."""
        return self._algebra.kron(self._algebra.transpose(V), U)

    def transposing(self, shape: NodeShape) -> Poly:
        """The map Z ↦ Zᵀ on matrices of that shape."""
        return self._operators.commutation(*shape)

    def is_transposing(self, poly: Poly, shape: NodeShape) -> bool:
        """Whether the map is Z ↦ Zᵀ on matrices of that shape, which are no vectors."""
        return self._commutation_shape(poly.lead.word) == shape and poly == self.transposing(shape)

    def vec(self, matrix: Poly) -> Poly:
        """The vec of a polynomial. That of an outer product uvᵀ is v⊗u."""
        algebra = self._algebra
        terms = [Poly(size_product(*matrix.shape), ONE, {})]
        for monomial, coefficient in matrix.terms.items():
            halves = [] if "(" in monomial.word else algebra.alphabet.halves(monomial.word)
            if len(halves) == 2:
                column, row = halves
                scaled_column = algebra.single(column, ONE, monomial.atoms, coefficient)
                terms.append(self.multiplying(scaled_column, algebra.single(row)))
            else:
                terms.append(self._operators.vec(Poly(*matrix.shape, {monomial: coefficient})))
        return algebra.plus(*terms)

    def of_piece(self, piece: PolyPiece) -> Poly:
        """The map of a piece."""
        return self._algebra.mul(piece.W, self.multiplying(piece.U, piece.V))

    def total(self, polys: Iterable[Poly], like: Poly) -> Poly:
        """The sum of any number of polynomials, which have the shape of ``like``."""
        return self._algebra.plus(Poly(like.rows, like.columns, {}), *polys)

    def composed(self, outer: Poly, inner: Poly) -> Poly:
        """The product of two maps, with each Π and each vec of the inner one moved to the left."""
        algebra = self._algebra
        if len(outer.terms) * len(inner.terms) > _MOST_TERMS:
            raise LimitError(
                f"A formula has grown past {_MOST_TERMS:,} terms. Make a long expression a constant of its own."
            )
        products = [Poly(outer.rows, inner.columns, {})]
        for monomial, coefficient in inner.terms.items():
            product = reduce(self._followed_by, tokens(monomial.word), outer)
            products.append(algebra.kron(algebra.scalar(coefficient, monomial.atoms), product))
        return algebra.plus(*products)

    def _followed_by(self, outer: Poly, token: str) -> Poly:
        """The product of a map with one letter or Kronecker product."""
        shape = self._commutation_shape(token)
        if shape is not None:
            return self._after_transposing(outer, shape)
        match self._operators.meanings.get(token):
            case ("vec", matrix):
                return self._applied(outer, matrix)
        return self._algebra.mul(outer, self._algebra.single(token))

    def _applied(self, outer: Poly, matrix: Poly) -> Poly:
        """The map applied to vec(matrix), with each Kronecker product moved into the vec."""
        algebra = self._algebra
        terms = [Poly(outer.rows, ONE, {})]
        for W, U, V in self.pieces(outer, NodeShape(*matrix.shape)):
            terms.append(algebra.mul(W, self.vec(algebra.mul(algebra.mul(U, matrix), V))))
        return algebra.plus(*terms)

    def _commutation_shape(self, word: str) -> NodeShape | None:
        """The shape of the matrices that the word transposes, or None if it is no commutation matrix."""
        meanings = self._operators.meanings
        match meanings.get(word), meanings.get(self._algebra.alphabet.transposed(word)):
            case ("commutation", matrix), _:
                return NodeShape(matrix.rows, matrix.columns)
            case _, ("commutation", matrix):  # The transpose of Π is its inverse.
                return NodeShape(matrix.columns, matrix.rows)
        return None

    def _after_transposing(self, outer: Poly, shape: NodeShape) -> Poly:
        """The map Z ↦ outer(Zᵀ) on matrices of that shape. It rests on U Zᵀ V = (Vᵀ Z Uᵀ)ᵀ."""
        algebra = self._algebra
        transposed_shape = NodeShape(shape.columns, shape.rows)
        terms = []
        for monomial, coefficient in outer.terms.items():
            piece = self._split(monomial.word, transposed_shape)
            if piece is not None:
                inner_shape = NodeShape(piece.V.columns, piece.U.rows)
                swapped = self.multiplying(algebra.transpose(piece.V), algebra.transpose(piece.U))
                word = algebra.mul(self.composed(piece.W, self.transposing(inner_shape)), swapped)
            elif self._commutation_shape(monomial.word[-1:]) == transposed_shape:  # Transposing twice does nothing.
                word = algebra.single(monomial.word[:-1], outer.columns)
            else:
                word = algebra.mul(algebra.single(monomial.word, outer.columns), self.transposing(shape))
            terms.append(algebra.kron(algebra.scalar(coefficient, monomial.atoms), word))
        return self.total(terms, like=outer)

    def _split(self, word: str, shape: NodeShape) -> PolyPiece | None:
        """The word as a piece, or None if it does not end in a Kronecker product that fits matrices of that shape."""
        algebra = self._algebra
        if not word.endswith(")"):
            return None
        *head, last_token = tokens(word)
        layer = list(map(self._factor_poly, factors(last_token)))
        acting = [factor for factor in layer if factor.columns != ONE]
        if [factor.columns for factor in acting] != [shape.columns, shape.rows]:
            return None

        # The other factors are columns. If each has a row to go with, the two are an outer product within V or U.
        giving = [factor for factor in layer if factor.rows != ONE]
        pairs = list(zip(giving, acting, strict=False))
        if len(giving) == 2 and all(left is right or left.columns == right.rows == ONE for left, right in pairs):
            acting = [left if left is right else algebra.mul(left, right) for left, right in pairs]
            layer = acting
        rest = [factor if factor.columns == ONE else algebra.identity(factor.rows) for factor in layer]
        rest_of_layer = reduce(algebra.kron, rest)
        W = algebra.mul(algebra.single("".join(head), rest_of_layer.rows), rest_of_layer)
        return PolyPiece(W, U=acting[1], V=algebra.transpose(acting[0]))

    def _piece_of_term(self, monomial: Monomial, coefficient: fmpq, shape: NodeShape) -> PolyPiece:
        """One term of a map on matrices of that shape, as a piece. Its scalars go to U, or to a V that has taken W."""
        algebra = self._algebra
        scalar = algebra.scalar(coefficient, monomial.atoms)
        piece = self._split(monomial.word, shape)
        if piece is None:
            W = algebra.single(monomial.word, size_product(*shape))
            piece = PolyPiece(W, algebra.identity(shape.rows), algebra.identity(shape.columns))
        W, U, V = piece
        # A Kronecker product is not put inside another, since the algebra has no normal form for that.
        can_absorb = ONE in shape or "(" not in W.lead.word
        if can_absorb and V.columns == ONE:
            return PolyPiece(algebra.identity(W.rows), algebra.kron(scalar, algebra.mul(W, U)), V)
        if can_absorb and U.rows == ONE:
            return PolyPiece(algebra.identity(W.rows), U, algebra.kron(scalar, algebra.mul(V, algebra.transpose(W))))
        return PolyPiece(W, algebra.kron(scalar, U), V)

    def pieces(self, poly: Poly, shape: NodeShape) -> list[PolyPiece]:
        """A map on matrices of that shape as few pieces: those that share V are joined, and then those that share U."""
        terms = [self._piece_of_term(monomial, number, shape) for monomial, number in sorted(poly.terms.items())]
        by_V = self._joined(terms)
        by_U = self._joined(map(self._exchanged, by_V))
        return list(map(self._exchanged, by_U))

    def _exchanged(self, piece: PolyPiece) -> PolyPiece:
        """The piece with U and V in each other's place, but with the scalars of U left in the first."""
        atoms, U = self._writer.without_common_atoms(piece.U)
        return PolyPiece(piece.W, U=self._algebra.kron(self._algebra.scalar(atoms=atoms), piece.V), V=U)

    def _joined(self, pieces: Iterable[PolyPiece]) -> Iterator[PolyPiece]:
        """The pieces, where those with the same W and proportional V have become one, with a sum for U."""
        joined: list[PolyPiece] = []
        for piece in pieces:
            for index, earlier in enumerate(joined):
                ratio = ratio_of(piece.V, earlier.V)
                if ratio is not None and piece.W == earlier.W and piece.U.shape == earlier.U.shape:
                    joined[index] = earlier._replace(U=self._algebra.combination([(1, earlier.U), (ratio, piece.U)]))
                    break
            else:
                joined.append(piece)
        return (piece for piece in joined if piece.U.terms)
