"""Non-commutative polynomials with shapes, and the record of how a zero one was derived."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import fmpq

from .._terms.statement import ONE, Node, Size, size_product
from .words import Alphabet, Product

_MOST_TERMS = 200_000


class Exhausted(Exception):
    """The search has run into its bound of time or size."""


class Monomial(NamedTuple):
    """The fields come in the order in which monomials are compared."""

    degree: int
    length: int
    word: str
    atom_count: int
    atoms: tuple[str, ...]


class Poly(NamedTuple):
    rows: Size
    columns: Size
    terms: dict[Monomial, Any]

    @property
    def key(self) -> Any:
        """Equal for equal polynomials, and hashable."""
        return self.rows, self.columns, frozenset(self.terms.items())


Context = tuple[tuple[str, Poly | None, Poly | None], ...]
"""What is done to a polynomial, in turn: "mul" or "kron" with a left and a right factor, or "transpose"."""


class Step(NamedTuple):
    coefficient: Any
    context: Context
    source: "Zero"


@dataclass(eq=False)
class Zero:
    """A polynomial that is zero as a matrix: the sum of its steps, or what ``cited`` gives.

    That is a step of a certificate, which may have polynomials, zeros and further steps in the place of nodes.
    """

    poly: Poly
    steps: list[Step] = field(default_factory=list)
    cited: Node = ()


class Algebra:
    def __init__(self, deadline: float) -> None:
        self.alphabet, self.deadline = Alphabet(), deadline

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise Exhausted("the time ran out")

    def monomial(self, atoms: Iterable[str], word: str) -> Monomial:
        ordered = tuple(sorted(atoms, reverse=True))
        return Monomial(self.alphabet.degree("".join(ordered) + word), len(word), word, len(ordered), ordered)

    def single(self, word: str, size: Size = ONE, atoms: Iterable[str] = (), value: Any = 1) -> Poly:
        """One term. ``size`` is that of the identity, should the word be empty."""
        rows, columns = self.alphabet.shape(word) if word else (size, size)
        more, word = self.alphabet.join(word, "") or ((), "")
        return Poly(rows, columns, {self.monomial((*atoms, *more), word): fmpq(value)} if value else {})

    def sum(self, parts: Iterable[tuple[Any, Poly]]) -> Poly:
        terms: dict[Monomial, Any] = {}
        for coefficient, poly in parts:
            for monomial, value in poly.terms.items():
                terms[monomial] = terms.get(monomial, 0) + coefficient * value
        return Poly(poly.rows, poly.columns, {monomial: value for monomial, value in terms.items() if value})

    def minus(self, left: Poly, right: Poly) -> Poly:
        return self.sum([(1, left), (-1, right)])

    def _products(self, left: Poly, right: Poly, join: Callable[[str, str], Product | None]) -> dict[Monomial, Any]:
        if len(left.terms) * len(right.terms) > _MOST_TERMS:
            raise Exhausted(f"a product has more than {_MOST_TERMS:,} terms")
        terms: dict[Monomial, Any] = {}
        for first, a in left.terms.items():
            self.check_time()
            for second, b in right.terms.items():
                if joined := join(first.word, second.word):
                    monomial = self.monomial(first.atoms + second.atoms + joined[0], joined[1])
                    terms[monomial] = terms.get(monomial, 0) + a * b
        return {monomial: value for monomial, value in terms.items() if value}

    def mul(self, left: Poly, right: Poly) -> Poly:
        return Poly(left.rows, right.columns, self._products(left, right, self.alphabet.join))

    def kron(self, left: Poly, right: Poly) -> Poly:
        terms = self._products(left, right, lambda u, v: self.alphabet.beside(u, left.columns, v, right.columns))
        return Poly(size_product(left.rows, right.rows), size_product(left.columns, right.columns), terms)

    def transpose(self, poly: Poly) -> Poly:
        terms = {term._replace(word=self.alphabet.transposed(term.word)): value for term, value in poly.terms.items()}
        return Poly(poly.columns, poly.rows, terms)

    def placed(self, poly: Poly, context: Context) -> Poly:
        for op, left, right in context:
            product = self.mul if op == "mul" else self.kron
            poly = self.transpose(poly) if op == "transpose" else poly
            poly = poly if left is None else product(left, poly)
            poly = poly if right is None else product(poly, right)
        return poly

    def derived(self, steps: list[Step]) -> Zero:
        return Zero(self.sum((step.coefficient, self.placed(step.source.poly, step.context)) for step in steps), steps)
