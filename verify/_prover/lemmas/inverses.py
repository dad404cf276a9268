"""What holds of inverses because they are square and unique."""

from collections.abc import Iterator

from ..._terms.statement import ONE
from ..algebra import Poly, Step
from .reasoner import Reasoner


def _products(reasoner: Reasoner) -> Iterator[tuple[Poly, Poly]]:
    """Pairs whose product may be I: from the assumptions as written, and from the rules."""
    algebra, expansion = reasoner.algebra, reasoner.expansion
    for side in (side for pair in reasoner.statement.assumptions for side in pair):
        chain = [expansion[index] for index in reasoner.statement.factors(side)]
        yield from ((reasoner.product(*chain[:cut]), reasoner.product(*chain[cut:])) for cut in range(1, len(chain)))
    for poly in [rule.zero.poly for rule in reasoner.completion.rules]:
        if constant := poly.terms.get(algebra.monomial((), "")):
            yield from reasoner.factorizations(algebra.sum([(-1 / constant, poly), (1, reasoner.identity(poly.rows))]))


def two_sided(reasoner: Reasoner) -> None:
    """A left inverse of a square matrix is a right inverse."""
    minus = reasoner.algebra.minus
    for A, B in _products(reasoner):
        if A.rows == A.columns == B.columns != ONE:
            one = reasoner.identity(A.rows)
            if zero := reasoner.vanishing(minus(reasoner.product(A, B), one)):
                reasoner.learn(reasoner.rule("two_sided", zero, minus(reasoner.product(B, A), one), A, B))


def commuting(reasoner: Reasoner) -> None:
    """The inverse Y of X commutes with each letter B that X commutes with. That needs no axiom:

    YB − BY = −Y(XB − BX)Y + (YX − I)BY − YB(XY − I).
    """
    algebra, product = reasoner.algebra, reasoner.product
    letters = [reasoner.expansion[index] for index in reasoner.statement.having("symbol", "inverse", "pinv")]
    for _, Y, X, facts in (defined for defined in reasoner.expansion.defined if not defined.scalar):
        for B in (B for letter in letters if letter[:2] == X[:2] for B in (letter, algebra.transpose(letter))):
            if zero := reasoner.vanishing(algebra.minus(product(X, B), product(B, X))):
                steps = [
                    Step(-1, (("mul", Y, Y),), zero),
                    Step(1, (("mul", None, product(B, Y)),), facts[0]),
                    Step(-1, (("mul", product(Y, B), None),), facts[1]),
                ]
                reasoner.learn(algebra.derived(steps))
