"""Lemmas on what holds of inverses because they are square and unique.

Each looks for its premise among the polynomials that the present rewriting rules reduce to zero. It then has the
`Reasoner` *learn* the conclusion, which makes a further rule of it. A *letter* is a matrix that the search does not
multiply out, such as a symbol or an inverse.
"""

from collections.abc import Iterator

from ..._terms.statement import ONE
from ..algebra import Poly, ProofSummand, multiplying
from ..expansion import DefinedLetter
from .reasoner import Reasoner


def two_sided(reasoner: Reasoner) -> None:
    """Learn BA = I wherever AB = I is known and the two are square."""
    for A, B in _possible_inverse_pairs(reasoner):
        # Scalars commute anyway, so they need no lemma.
        if A.is_square and B.is_square and A.rows != ONE:
            identity = reasoner.algebra.identity(A.rows)
            premise = reasoner.equality(reasoner.product(A, B), identity)
            if premise is not None:
                conclusion = reasoner.algebra.minus(reasoner.product(B, A), identity)
                reasoner.learn(reasoner.inference("two_sided", premise, conclusion, A, B))


def _possible_inverse_pairs(reasoner: Reasoner) -> Iterator[tuple[Poly, Poly]]:
    """Pairs whose product may be I: from the assumptions as they are written, and from the rules."""
    algebra = reasoner.algebra
    for assumption in reasoner.statement.assumptions:
        for side in assumption:
            # These are the factors of the side, as polynomials. Each cut between two of them gives a pair.
            chain = [reasoner.expansion[index] for index in reasoner.statement.factors(side)]
            for cut in range(1, len(chain)):
                yield reasoner.product(*chain[:cut]), reasoner.product(*chain[cut:])

    # A rule q + cI with a number c says that −q/c = I.
    for rule in list(reasoner.completion.rules):
        identity_monomial = algebra.monomial(atoms=(), word="")
        c = rule.poly.terms.get(identity_monomial)
        if c is not None:
            equal_to_identity = algebra.combination([(-1 / c, rule.poly), (1, algebra.identity(rule.poly.rows))])
            yield from reasoner.factorizations(equal_to_identity)


def commuting(reasoner: Reasoner) -> None:
    """Learn that X⁻¹ commutes with each letter, or transposed letter, with which X is known to commute.

    Combining rules gives that too, but only through products longer than X, which may lie beyond the search's bound.
    """
    letters = [reasoner.expansion[index] for index in reasoner.statement.having("symbol", "inverse", "pinv")]
    # ``defined`` holds the inverses and the square roots. Every root is a scalar, and scalars commute anyway.
    for inverse in reasoner.expansion.defined:
        if inverse.is_scalar:
            continue
        for letter in letters:
            if letter.shape == inverse.argument.shape:
                _commute(reasoner, inverse, letter)
                _commute(reasoner, inverse, reasoner.algebra.transpose(letter))


def _commute(reasoner: Reasoner, inverse: DefinedLetter, B: Poly) -> None:
    """Learn YB = BY for the inverse Y of X, if XB = BX is known. That needs no axiom:

    YB − BY = −Y(XB − BX)Y + (YX − I)BY − YB(XY − I).
    """
    product = reasoner.product
    X = inverse.argument
    Y = inverse.letter
    premise = reasoner.equality(product(X, B), product(B, X))
    if premise is not None:
        # These are the three terms above. `multiplying` gives the factors to the left and right of each bracket.
        summands = [
            ProofSummand(-1, multiplying(left=Y, right=Y), premise),
            ProofSummand(1, multiplying(right=product(B, Y)), inverse.facts["left_inverse"]),
            ProofSummand(-1, multiplying(left=product(Y, B)), inverse.facts["right_inverse"]),
        ]
        reasoner.learn(reasoner.algebra.derived(summands))
