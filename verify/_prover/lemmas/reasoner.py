"""What all lemmas work with: citing, reducing, and handing a new zero to the completion."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

from ..._terms.statement import Size
from ..algebra import Poly, Step, Zero
from ..completion import Completion
from ..expansion import Expansion
from ..words import factors, tokens


class Reasoner:
    def __init__(self, expansion: Expansion, completion: Completion) -> None:
        self.expansion, self.completion = expansion, completion
        self.algebra, self.operators, self.statement = completion.algebra, expansion.operators, expansion.statement
        self.learned = 0  # how many zeros were news to the completion
        self._offered: set[Any] = set()

    def identity(self, size: Size) -> Poly:
        return self.algebra.single("", size)

    def product(self, *polys: Poly) -> Poly:
        return reduce(self.algebra.mul, polys)

    def axiom(self, name: str, left: Poly, right: Poly, *arguments: Poly) -> Zero:
        """The sides have to be those of the checker's axiom of that name."""
        return Zero(self.algebra.minus(left, right), cited=("axiom", name, *arguments))

    def rule(self, name: str, premise: Zero, conclusion: Poly, *arguments: Any) -> Zero:
        return Zero(conclusion, cited=("rule", name, premise, *arguments))

    def total(self, *zeros: Zero) -> Zero:
        return self.algebra.derived([Step(1, (), zero) for zero in zeros])

    def reduced(self, poly: Poly) -> tuple[Poly, Zero]:
        """What the rules leave of it, and the difference."""
        rest, steps = self.completion.reduce(poly)
        return rest, Zero(self.algebra.minus(poly, rest), steps)

    def vanishing(self, poly: Poly) -> Zero | None:
        rest, zero = self.reduced(poly)
        return None if rest.terms else zero

    def settle(self) -> None:
        """Make rules of all that is known, short of looking at overlaps."""
        while self.completion.next_degree == 0:
            self.completion.advance()

    def learn(self, zero: Zero) -> None:
        if zero.poly.key not in self._offered:
            self._offered.add(zero.poly.key)
            if self.completion.reduce(zero.poly)[0].terms:
                self.learned += 1
                self.completion.submit(zero)
                self.settle()

    def factorizations(self, poly: Poly) -> Iterator[tuple[Poly, Poly]]:
        """Pairs with this product, of which one is a word that all terms start or end with."""
        algebra, words = self.algebra, {monomial: tokens(monomial.word) for monomial in poly.terms}
        longest = max(map(len, words.values()), default=0)
        for length in range(1, min([longest - 1, *map(len, words.values())]) + 1):
            for common, rest in ((slice(length), slice(length, None)), (slice(-length, None), slice(-length))):
                shared = {"".join(word[common]) for word in words.values()}
                if len(shared) == 1:
                    factor, first = algebra.single(shared.pop()), common.start is None
                    size = factor.columns if first else factor.rows
                    other = algebra.sum(
                        (value, algebra.single("".join(words[monomial][rest]), size, monomial.atoms))
                        for monomial, value in poly.terms.items()
                    )
                    yield (factor, other) if first else (other, factor)

    def kronecker_factors(self, word: str) -> Iterator[tuple[Poly, Poly]]:
        """Each way to read the word as one Kronecker product of two matrices."""
        if word[:1] == "(" and len(tokens(word)) == 1:
            polys = list(map(self.completion.kronecker_factor, factors(word)))
            for cut in range(1, len(polys)):
                yield reduce(self.algebra.kron, polys[:cut]), reduce(self.algebra.kron, polys[cut:])
