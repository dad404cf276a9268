"""Traces, determinants, vecs, pseudoinverses and commutation matrices of polynomials, as new letters."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from flint import fmpq

from .._terms.statement import ONE, Size, Statement, size_product
from .algebra import Algebra, Poly


class Operators:
    """``meanings`` gives the operation and the argument behind each letter that was made here.

    The argument of a trace or a vec is one word. That of a commutation matrix is a zero of the shape that it
    transposes. A trace or a vec weighs more than its word, so that rules remove it where they can.
    """

    def __init__(self, algebra: Algebra, statement: Statement) -> None:
        self._algebra = algebra
        self._symbols = {statement.nodes[index][1]: index for index in statement.having("symbol")}
        self.meanings: dict[str, tuple[str, Poly]] = {}

    def _letter(self, op: str, of: Poly, rows: Size, columns: Size, weight: int | None = None) -> Poly:
        origin = (op, of.rows, of.columns) if op == "commutation" else (op, of)
        letter = self._algebra.alphabet.letter(origin, rows, columns, weight, key=(op, of.key))
        self.meanings[letter] = op, of
        return self._algebra.single(letter)

    def _linear(self, poly: Poly, rows: Size, image: Callable[[Poly, int], Poly]) -> Poly:
        algebra, parts = self._algebra, list[tuple[Any, Poly]]()
        for monomial, value in poly.terms.items():
            bare = algebra.monomial((), monomial.word)
            found = image(poly._replace(terms={bare: fmpq(1)}), bare.degree)
            parts.append((value, algebra.kron(algebra.single("", atoms=monomial.atoms), found)))
        return algebra.sum([*parts, (1, Poly(rows, ONE, {}))])

    def _size(self, size: Size) -> Poly:
        """As a scalar, in the symbols of the statement where it has them."""
        algebra = self._algebra

        def named(name: str) -> Poly:
            origin = self._symbols.get(name, ("trace", ("identity", (((name,), 1),))))
            return algebra.single(algebra.alphabet.letter(origin, ONE, ONE))

        terms = [(count, reduce(algebra.mul, map(named, names), algebra.single(""))) for names, count in size]
        return algebra.sum([*terms, (1, Poly(ONE, ONE, {}))])

    def trace(self, poly: Poly) -> Poly:
        def image(word: Poly, degree: int) -> Poly:
            return self._letter("trace", word, ONE, ONE, degree + 1) if max(word.terms).word else self._size(poly.rows)

        return poly if poly.rows == ONE else self._linear(poly, ONE, image)

    def vec(self, poly: Poly) -> Poly:
        if ONE in poly[:2]:
            return poly if poly.columns == ONE else self._algebra.transpose(poly)
        rows = size_product(poly.rows, poly.columns)
        return self._linear(poly, rows, lambda word, degree: self._letter("vec", word, rows, ONE, degree + 1))

    def det(self, poly: Poly) -> Poly:
        if poly.rows == ONE:
            return poly
        single = self._algebra.single
        return single("") if poly == single("", poly.rows) else self._letter("det", poly, ONE, ONE)

    def pinv(self, poly: Poly) -> Poly:
        return self._letter("pinv", poly, poly.columns, poly.rows)

    def commutation(self, rows: Size, columns: Size) -> Poly:
        size = size_product(rows, columns)
        if ONE in (rows, columns):
            return self._algebra.single("", size)
        return self._letter("commutation", Poly(rows, columns, {}), size, size)
