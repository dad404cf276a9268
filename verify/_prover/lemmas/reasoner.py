"""What all lemmas work with: citing the checker's laws, reducing, factoring, and handing results to the completion.

A *derivation* is a polynomial with the reason why it is zero. An *axiom* of the checker gives one outright. An
*inference*, which the checker calls a rule, gives one from another, its *premise*. To *learn* a derivation is to have
the *completion*, which holds the rewriting rules, make a further one of it. To *reduce* a polynomial is to apply those
rules to it until none applies.

A polynomial is a combination of *words*, the products of matrix letters, with commuting 1×1 *atoms* as further factors.
A *token* of a word is one letter, or one Kronecker product, which is written "(u|v)".
"""

from collections.abc import Hashable, Iterator
from functools import reduce
from typing import NamedTuple

from ..._terms.statement import Size
from ..algebra import Derivation, Monomial, Poly, ProofSummand
from ..completion import Completion
from ..expansion import Expansion
from ..words import Expression, factors, tokens


class ReducedPoly(NamedTuple):
    """What the rules leave of a polynomial, and the derivation of the polynomial less that remainder."""

    remainder: Poly
    difference: Derivation

    @property
    def has_changed(self) -> bool:
        """Whether any rule applied."""
        return bool(self.difference.summands)


class Reasoner:
    """The lemmas' access to one search. ``learned`` counts the derivations that were new to the completion."""

    def __init__(self, expansion: Expansion, completion: Completion) -> None:
        self.expansion = expansion
        self.completion = completion
        self.algebra = completion.algebra
        self.operators = expansion.operators
        self.statement = expansion.statement
        self.learned = 0
        self._offered: set[Hashable] = set()  # The keys of all polynomials that `learn` has seen.

    # Citing

    def axiom(self, name: str, left: Poly, right: Poly, *arguments: Poly) -> Derivation:
        """The derivation of left − right, which have to be the sides of the checker's axiom for these arguments."""
        return self.algebra.equation(left, right, ("axiom", name, *arguments))

    def inference(self, name: str, premise: Derivation, conclusion: Poly, *arguments: Poly | Expression) -> Derivation:
        """The derivation of the conclusion, which has to be that of the checker's rule for these arguments."""
        return Derivation(conclusion, cited=("rule", name, premise, *arguments))

    def total(self, *derivations: Derivation) -> Derivation:
        """The sum of the derivations."""
        return self.algebra.derived([ProofSummand(1, (), derivation) for derivation in derivations])

    # Reducing and learning

    def reduced(self, poly: Poly) -> ReducedPoly:
        """The polynomial reduced by the present rules."""
        remainder, subtracted = self.completion.reduce(poly)
        return ReducedPoly(remainder, Derivation(self.algebra.minus(poly, remainder), subtracted))

    def vanishing(self, poly: Poly) -> Derivation | None:
        """The derivation of a polynomial if the present rules reduce it to zero, or else None."""
        reduced = self.reduced(poly)
        return None if reduced.remainder.terms else reduced.difference

    def equality(self, left: Poly, right: Poly) -> Derivation | None:
        """The derivation of left − right if the present rules reduce that to zero, or else None."""
        return self.vanishing(self.algebra.minus(left, right))

    def settle(self) -> None:
        """Make rules of what waits at the front of the completion's queue, at degree 0, where `learn` submits it."""
        while self.completion.next_degree == 0:
            self.completion.advance()

    def learn(self, derivation: Derivation) -> None:
        """Make a rule of the derivation, unless it was offered before or follows by reduction."""
        key = derivation.poly.key
        if key in self._offered:
            return
        self._offered.add(key)
        if self.completion.reduce(derivation.poly).remainder.terms:
            self.learned += 1
            self.completion.submit(derivation)
            self.settle()  # This makes the rule at once, and does not leave the derivation in the queue.

    # Products and factors

    def product(self, *polys: Poly) -> Poly:
        """The matrix product of one or more polynomials."""
        return reduce(self.algebra.mul, polys)

    def factorizations(self, poly: Poly) -> Iterator[tuple[Poly, Poly]]:
        """The pairs (L, R) with LR = poly in which L is a word that all terms start with, or R one that all end with.

        For AB + AC the one pair is (A, B + C).
        """
        words = {monomial: tokens(monomial.word) for monomial in poly.terms}
        lengths = [len(word) for word in words.values()]
        if not lengths:
            return
        # The shared factor is no longer than the shortest word, and leaves the longest word at least one token.
        most_shared = min(min(lengths), max(lengths) - 1)
        for length in range(1, most_shared + 1):
            prefixes = {"".join(word[:length]) for word in words.values()}
            if len(prefixes) == 1:
                prefix = self.algebra.single(prefixes.pop())
                tails = {monomial: word[length:] for monomial, word in words.items()}
                yield prefix, self._with_words(poly, tails, size=prefix.columns)
            suffixes = {"".join(word[-length:]) for word in words.values()}
            if len(suffixes) == 1:
                suffix = self.algebra.single(suffixes.pop())
                heads = {monomial: word[:-length] for monomial, word in words.items()}
                yield self._with_words(poly, heads, size=suffix.rows), suffix

    def _with_words(self, poly: Poly, new_words: dict[Monomial, list[str]], size: Size) -> Poly:
        """The polynomial with new tokens for the word of each monomial. No tokens mean the identity of that size."""
        return self.algebra.combination(
            (coefficient, self.algebra.single("".join(new_words[monomial]), size, monomial.atoms))
            for monomial, coefficient in poly.terms.items()
        )

    def distinct_factorizations(self, poly: Poly) -> list[tuple[Poly, Poly]]:
        """The factorizations, each once. A single word has each twice, from its start and from its end."""
        by_left_factor = {left.key: (left, right) for left, right in self.factorizations(poly)}
        return list(by_left_factor.values())

    def kronecker_factorizations(self, word: str) -> Iterator[tuple[Poly, Poly]]:
        """Each way to read the word as one Kronecker product of two matrices."""
        if word.startswith("(") and len(tokens(word)) == 1:
            polys = [self.completion.kronecker_factor(factor) for factor in factors(word)]
            for cut in range(1, len(polys)):
                yield reduce(self.algebra.kron, polys[:cut]), reduce(self.algebra.kron, polys[cut:])
