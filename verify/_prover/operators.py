"""Traces, determinants, vecs, pseudoinverses and commutation matrices of polynomials, as new letters.

A polynomial is a combination of *words*, the products of matrix letters, with commuting 1×1 *atoms* as further factors.
It has no room for these operations, so each result is a letter of its own: the same one for the same argument. Only
what the checker's normal form knows is applied here, such as that trace and vec are linear. All other laws of these
letters are cited by `lemmas`.

Each letter has a *weight*, and the *degree* of a word is the sum of those of its letters. The search rewrites words of
higher degree into those of lower degree. A *size* is a number of rows or columns, as a polynomial in names.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from .._terms.statement import ONE, Size, Statement, size_product
from .algebra import Algebra, Coefficient, Poly
from .words import NestedStep


class OperatorMeaning(NamedTuple):
    """The operation and the argument that a letter stands for.

    The argument of a trace or a vec is one word. That of a commutation matrix K is a zero matrix, which only gives
    the shape of the X in K vec(X) = vec(Xᵀ).
    """

    op: str
    argument: Poly


class Operators:
    """The five operations on polynomials. ``meanings`` says what each letter that was made here stands for."""

    def __init__(self, algebra: Algebra, statement: Statement) -> None:
        self._algebra = algebra
        self._symbols = {statement.symbol_name(index): index for index in statement.having("symbol")}
        self.meanings: dict[str, OperatorMeaning] = {}

    def trace(self, poly: Poly) -> Poly:
        """The trace of a square polynomial. That of a scalar is the scalar, and tr Iₙ = n."""
        if poly.rows == ONE:
            return poly

        def trace_of_word(word: Poly) -> Poly:
            if not word.lead.word:  # ``word`` is a polynomial of one term, and the empty word is an identity.
                return self._size_as_scalar(poly.rows)
            return self._letter_above_word("trace", word, ONE)

        return self._extended_linearly(trace_of_word, poly, ONE)

    def vec(self, poly: Poly) -> Poly:
        """The columns of a polynomial above each other. A column stays as it is, and a row is transposed."""
        if poly.columns == ONE:
            return poly
        if poly.rows == ONE:
            return self._algebra.transpose(poly)
        rows = size_product(poly.rows, poly.columns)
        return self._extended_linearly(lambda word: self._letter_above_word("vec", word, rows), poly, rows)

    def det(self, poly: Poly) -> Poly:
        """The determinant of a square polynomial. That of a scalar is the scalar, and that of an identity 1."""
        if poly.rows == ONE:
            return poly
        if poly == self._algebra.identity(poly.rows):
            return self._algebra.scalar(1)
        return self._letter("det", poly, ONE, ONE)

    def pinv(self, poly: Poly) -> Poly:
        """The pseudoinverse of a polynomial."""
        return self._letter("pinv", poly, poly.columns, poly.rows)

    def commutation(self, rows: Size, columns: Size) -> Poly:
        """The K with K vec(X) = vec(Xᵀ) for X of this shape. For a row or a column it is I."""
        size = size_product(rows, columns)
        if ONE in (rows, columns):
            return self._algebra.identity(size)
        return self._letter("commutation", Poly(rows, columns, {}), size, size)

    def _letter(self, op: str, argument: Poly, rows: Size, columns: Size, weight: int | None = None) -> Poly:
        """The letter of this shape that stands for the operation on the argument."""
        origin: NestedStep = (op, *argument.shape) if op == "commutation" else (op, argument)
        letter = self._algebra.alphabet.letter(origin, rows, columns, weight, key=(op, argument.key))
        self.meanings[letter] = OperatorMeaning(op, argument)
        return self._algebra.single(letter)

    def _letter_above_word(self, op: str, word: Poly, rows: Size) -> Poly:
        """The letter for the trace or the vec of a word, as a column with that many rows.

        Its weight is above the degree of the word, so that the search replaces the letter where it can.
        """
        return self._letter(op, word, rows, ONE, weight=word.lead.degree + 1)

    def _extended_linearly(self, image_of_word: Callable[[Poly], Poly], poly: Poly, rows: Size) -> Poly:
        """The image of a polynomial under the linear map that takes each word to a column with that many rows."""
        algebra = self._algebra
        # The sum starts from a zero column, which gives it its shape if the polynomial has no terms.
        multiples: list[tuple[Coefficient, Poly]] = [(1, Poly(rows, ONE, {}))]
        for monomial, coefficient in poly.terms.items():
            word = Poly(poly.rows, poly.columns, {algebra.monomial((), monomial.word): fmpq(1)})
            # The atoms are scalars, and so come out of the map as a factor.
            image = algebra.kron(algebra.scalar(atoms=monomial.atoms), image_of_word(word))
            multiples.append((coefficient, image))
        return algebra.combination(multiples)

    def _size_as_scalar(self, size: Size) -> Poly:
        """A size as a 1×1 polynomial in the letters of its names."""
        algebra = self._algebra
        total = Poly(ONE, ONE, {})
        for names, coefficient in size:
            letters = [self._letter_of_size(name) for name in names]
            total = algebra.plus(total, algebra.scalar(coefficient, letters))
        return total

    def _letter_of_size(self, name: str) -> str:
        """The 1×1 letter for the size of this name, say n: the statement's symbol n if it has one, or else tr Iₙ."""
        size: Size = (((name,), 1),)
        origin = self._symbols.get(name, ("trace", ("identity", size)))
        return self._algebra.alphabet.letter(origin, ONE, ONE)
