"""Non-commutative polynomials with shapes, and derivations of those that are zero as matrices.

A *word* is a product of matrix letters, stored as a string, and the empty word is an identity. An *atom* is a word of
size 1×1, which commutes with everything; `words` has the details. A *monomial* is a word times some atoms. A
*polynomial* is a rational combination of monomials of one shape, and its *leading* monomial is the largest. A *term* is
a monomial with its coefficient. The *degree* of a monomial is the number of its letters, each counted with a weight.

The polynomials that are zero under the assumptions form an ideal, which is also closed under transposes and Kronecker
products. A *context* is a way to make one member from another, such as p ↦ u p v. A *derivation* is a member together
with the reason why it is one: either it cites a fact or an axiom, or it is a sum of earlier derivations, each in a
context and with a coefficient. The derivation of lhs − rhs becomes the certificate.
"""

import time
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

from flint import fmpq

from .._terms.statement import ONE, Size, size_product
from .words import Alphabet, NestedStep, WordProduct

Coefficient: TypeAlias = fmpq | int
"""An exact rational number."""

_ZERO = fmpq(0)
"""What a sum of coefficients starts from. A plain 0 would be converted for each term."""

_MOST_TERMS = 200_000
"""The search gives up at a product that has more terms than this before they are collected."""


class Exhausted(Exception):
    """The search has run into its bound of time or size."""


class Monomial(NamedTuple):
    """A word times some atoms, which are sorted from the largest down.

    Monomials compare as tuples, so the order of the fields is the monomial order. ``degree`` is that of the word and
    the atoms together, and ``length`` counts the characters of the word.
    """

    degree: int
    length: int
    word: str
    atom_count: int
    atoms: tuple[str, ...]


class Poly(NamedTuple):
    """A polynomial that stands for a matrix. ``terms`` gives the coefficient of each monomial, and none is 0."""

    rows: Size
    columns: Size
    terms: dict[Monomial, fmpq]

    @property
    def shape(self) -> tuple[Size, Size]:
        """The rows and the columns."""
        return self.rows, self.columns

    @property
    def is_square(self) -> bool:
        """Whether there are as many rows as columns."""
        return self.rows == self.columns

    @property
    def lead(self) -> Monomial:
        """The leading monomial. The polynomial must not be 0."""
        return max(self.terms)

    @property
    def key(self) -> Hashable:
        """A hashable value that is equal for equal polynomials."""
        return self.rows, self.columns, frozenset(self.terms.items())


class ContextStep(NamedTuple):
    """One operation of a context: p ↦ left·p·right, p ↦ left⊗p⊗right, or p ↦ pᵀ. A factor that is None is left out."""

    op: Literal["mul", "kron", "transpose"]
    left: Poly | None = None
    right: Poly | None = None


Context = tuple[ContextStep, ...]
"""The operations that are applied to a polynomial, in turn. The empty context leaves it as it is."""

TRANSPOSING: Context = (ContextStep("transpose"),)


def multiplying(left: Poly | None = None, right: Poly | None = None) -> Context:
    """The context p ↦ left·p·right."""
    return (ContextStep("mul", left, right),)


def tensoring(left: Poly | None = None, right: Poly | None = None) -> Context:
    """The context p ↦ left⊗p⊗right. That is also how a matrix is multiplied by a scalar."""
    return (ContextStep("kron", left, right),)


class ProofSummand(NamedTuple):
    """One summand of a derivation: the coefficient times the polynomial of ``source``, placed in the context."""

    coefficient: Coefficient
    context: Context
    source: "Derivation"


@dataclass(eq=False)
class Derivation:
    """A polynomial that is zero as a matrix, with the reason: it is the sum of ``summands``, or what ``cited`` gives.

    ``cited`` is the step of a certificate that states a fact, an axiom or the like. It is empty for a sum.
    Nothing here tests the reason. That is left to the checker.
    """

    poly: Poly
    summands: list[ProofSummand] = field(default_factory=list)
    cited: NestedStep = ()


class Algebra:
    """The arithmetic of polynomials over one alphabet. It raises `Exhausted` after the ``deadline``."""

    def __init__(self, deadline: float) -> None:
        self.alphabet = Alphabet()
        self.deadline = deadline  # On the clock of time.monotonic.
        self._cached_monomial = cache(self._monomial)  # The search meets the same monomials again and again.

    def check_time(self) -> None:
        """Raise `Exhausted` if the deadline has passed."""
        if time.monotonic() > self.deadline:
            raise Exhausted("the time ran out")

    def monomial(self, atoms: Iterable[str], word: str) -> Monomial:
        """The monomial of these atoms and a word that is in normal form."""
        return self._cached_monomial(tuple(atoms), word)

    def _monomial(self, atoms: tuple[str, ...], word: str) -> Monomial:
        """`monomial` without its cache."""
        sorted_atoms = tuple(sorted(atoms, reverse=True))
        degree = self.alphabet.degree("".join(sorted_atoms) + word)
        return Monomial(degree, len(word), word, len(sorted_atoms), sorted_atoms)

    def single(self, word: str, size: Size = ONE, atoms: Iterable[str] = (), coefficient: Coefficient = 1) -> Poly:
        """The polynomial whose one term is coefficient·atoms·word. An empty word is the identity of that ``size``."""
        rows, columns = self.alphabet.shape(word) if word else (size, size)
        normal = self.alphabet.join(word, "")  # A piece of a longer word can itself be an atom.
        if normal is None or not coefficient:
            return Poly(rows, columns, {})
        monomial = self.monomial((*atoms, *normal.atoms), normal.word)
        return Poly(rows, columns, {monomial: fmpq(coefficient)})

    def identity(self, size: Size) -> Poly:
        """The identity matrix of this size."""
        return self.single("", size)

    def scalar(self, coefficient: Coefficient = 1, atoms: Iterable[str] = ()) -> Poly:
        """The 1×1 polynomial that is the coefficient times the atoms."""
        return self.single("", ONE, atoms, coefficient)

    def combination(self, multiples: Iterable[tuple[Coefficient, Poly]]) -> Poly:
        """The linear combination of these pairs of a coefficient and a polynomial. It needs at least one pair."""
        sums: dict[Monomial, fmpq] = {}
        for factor, poly in multiples:
            for monomial, coefficient in poly.terms.items():
                sums[monomial] = sums.get(monomial, _ZERO) + factor * coefficient
        return Poly(poly.rows, poly.columns, _without_zeros(sums))

    def plus(self, *polys: Poly) -> Poly:
        """The sum of one or more polynomials."""
        return self.combination((1, poly) for poly in polys)

    def minus(self, left: Poly, right: Poly) -> Poly:
        """The difference left − right."""
        return self.combination([(1, left), (-1, right)])

    def scaled(self, factor: Coefficient, poly: Poly) -> Poly:
        """The polynomial times a number."""
        return self.combination([(factor, poly)])

    def mul(self, left: Poly, right: Poly) -> Poly:
        """The matrix product."""
        return Poly(left.rows, right.columns, self._multiplied_out(left, right, self.alphabet.join))

    def kron(self, left: Poly, right: Poly) -> Poly:
        """The Kronecker product."""

        def kron_of_words(left_word: str, right_word: str) -> WordProduct | None:
            return self.alphabet.kron(left_word, left.columns, right_word, right.columns)

        terms = self._multiplied_out(left, right, kron_of_words)
        return Poly(size_product(left.rows, right.rows), size_product(left.columns, right.columns), terms)

    def _multiplied_out(
        self, left: Poly, right: Poly, multiply_words: Callable[[str, str], WordProduct | None]
    ) -> dict[Monomial, fmpq]:
        """The terms of a product of two polynomials. ``multiply_words`` multiplies two words, and gives None for 0."""
        if len(left.terms) * len(right.terms) > _MOST_TERMS:
            raise Exhausted(f"a product has more than {_MOST_TERMS:,} terms")
        sums: dict[Monomial, fmpq] = {}
        for first, first_coefficient in left.terms.items():
            self.check_time()
            for second, second_coefficient in right.terms.items():
                # The product is a word with any new atoms, which form where a row meets a column.
                product = multiply_words(first.word, second.word)
                if product is not None:
                    monomial = self.monomial(first.atoms + second.atoms + product.atoms, product.word)
                    sums[monomial] = sums.get(monomial, _ZERO) + first_coefficient * second_coefficient
        return _without_zeros(sums)

    def transpose(self, poly: Poly) -> Poly:
        """The transpose of a polynomial."""
        terms = {
            monomial._replace(word=self.alphabet.transposed(monomial.word)): coefficient
            for monomial, coefficient in poly.terms.items()
        }
        return Poly(poly.columns, poly.rows, terms)

    def placed(self, poly: Poly, context: Context) -> Poly:
        """What the context makes of the polynomial."""
        # Each operation is p ↦ pᵀ, p ↦ left·p·right or p ↦ left⊗p⊗right. A factor that is None is left out.
        for op, left, right in context:
            if op == "transpose":
                poly = self.transpose(poly)
                continue
            multiply = self.mul if op == "mul" else self.kron
            if left is not None:
                poly = multiply(left, poly)
            if right is not None:
                poly = multiply(poly, right)
        return poly

    def derived(self, summands: list[ProofSummand]) -> Derivation:
        """The derivation that has these summands, with their sum worked out."""
        multiples = ((summand.coefficient, self.placed(summand.source.poly, summand.context)) for summand in summands)
        return Derivation(self.combination(multiples), summands)

    def equation(self, left: Poly, right: Poly, cited: NestedStep) -> Derivation:
        """The derivation of left − right that cites a fact or an axiom with these two sides."""
        return Derivation(self.minus(left, right), cited=cited)


def _without_zeros(terms: dict[Monomial, fmpq]) -> dict[Monomial, fmpq]:
    """The terms whose coefficient is not 0."""
    if all(terms.values()):
        return terms
    return {monomial: coefficient for monomial, coefficient in terms.items() if coefficient}
