"""Lemmas on what holds because all numbers are real: squares are not negative, and what is positive has an inverse.

A matrix has a *sign* if it is symmetric and positive semidefinite; a scalar, if it is not negative. The checker sees a
sign only in how an expression is built, such as XᵀX + I, and a polynomial that is multiplied out no longer shows that.
So the signs of the statement's nodes are worked out here first, each with an expression that shows it. A *node* is one
of the subexpressions of the statement. The *goal* is what is left of lhs − rhs, and a *word* is a product of matrices.
A *Gram matrix* of X is XᵀX, or XᵀWX for a W that has a sign.

A *derivation* is a polynomial with the reason why it is zero. A lemma finds its premise as one that the present
rewriting rules give, and has the `Reasoner` *learn* the conclusion, which makes a further rule of it.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

from flint import fmpq

from ..._terms.statement import ONE, Size, operands
from ..algebra import Derivation, Poly
from ..expansion import inverse_facts
from ..words import Expression
from .linear import LinearLaws
from .reasoner import Reasoner

# These bounds keep the lemmas cheap. What lies beyond them is not tried.
_MOST_GRAM_TERMS = 40  # terms of a product that is tested for being XᵀWX
_MOST_SQUARED_TERMS = 8  # terms of the goal or a scalar that is multiplied by itself
_MOST_SQUARED_MATRICES = 40  # matrices whose Gram matrices are tested for being zero
_FEW_SCALARS = 7  # With no more than these, products of three are compared too, and not only those of two.

_KEEPING_SIGNS = ("add", "kron", "scale", "trace", "det", "inverse", "sqrt")
"""The operations whose result has a sign if all operands have one."""


class Semidefinite(NamedTuple):
    """A matrix that has a sign, with an expression for it in which the checker sees that sign.

    ``op`` says where the sign comes from. It is "positive" for an assumption, "constant" for an identity or a number,
    and "gram" for XᵀWX, which has W as its one operand and X as ``factor``. Otherwise it is the operation of a node.
    """

    poly: Poly
    expression: Expression
    is_definite: bool
    op: str
    operands: Sequence["Semidefinite"] = ()
    factor: Poly | None = None


class _SquaredProduct(NamedTuple):
    """A product of scalars with signs, and the leading coefficient of its reduced square (1 if that is zero)."""

    poly: Poly
    expression: Expression
    coefficient: fmpq


def _is_definite(op: str, signed_operands: Sequence[Semidefinite]) -> bool:
    """Whether the result of an operation on matrices with signs is definite, as the checker sees it."""
    if op == "inverse":
        return True  # A semidefinite matrix that has an inverse is definite, and so is the inverse.
    if op == "trace":
        return False  # That of an empty matrix is 0.
    if op == "add":
        return any(operand.is_definite for operand in signed_operands)
    return all(operand.is_definite for operand in signed_operands)


def _rational_root(number: fmpq) -> fmpq | None:
    """The square root of a rational number if that is rational too, or else None."""
    if number >= 0 and number.p.is_square() and number.q.is_square():
        return fmpq(number.p.isqrt(), number.q.isqrt())
    return None


class Signs:
    """The three lemmas on signs: `vanishing_squares`, `equal_squares` and `invert_definite`."""

    def __init__(self, reasoner: Reasoner, linear_laws: LinearLaws) -> None:
        self._reasoner = reasoner
        self._algebra = reasoner.algebra
        self._linear_laws = linear_laws

    # The signs of the statement

    @cached_property
    def _signed_nodes(self) -> dict[int, Semidefinite]:
        """The nodes of the statement whose sign shows in how they are built."""
        signed_nodes: dict[int, Semidefinite] = {}
        for index in range(len(self._reasoner.statement.nodes)):
            signed = self._sign_of_node(index, signed_nodes)
            if signed is not None:
                signed_nodes[index] = signed
        return signed_nodes

    def _sign_of_node(self, index: int, earlier: dict[int, Semidefinite]) -> Semidefinite | None:
        """The node with its sign, given the earlier nodes that have one. None says that no sign shows."""
        statement = self._reasoner.statement
        poly = self._reasoner.expansion[index]
        node = statement.nodes[index]
        op, *args = node
        if index in statement.positive:
            return Semidefinite(poly, index, is_definite=True, op="positive")
        # The first argument of a number is its numerator.
        if op == "identity" or (op == "number" and int(args[0]) > 0):
            return Semidefinite(poly, index, is_definite=True, op="constant")

        if all(operand in earlier for operand in operands(node)):
            if op == "mul" and all(map(statement.is_scalar, args)):
                op = "kron"  # For scalars the two products agree, and the checker passes signs through "kron".
            if op in _KEEPING_SIGNS:
                signed_operands = [earlier[operand] for operand in args]
                expression = (op, *(operand.expression for operand in signed_operands))
                return Semidefinite(poly, expression, _is_definite(op, signed_operands), op, signed_operands)

        if op == "mul" and poly.is_square and len(poly.terms) <= _MOST_GRAM_TERMS:
            return self._as_gram(statement.factors(index), earlier)
        if op == "sqrt":
            # A root is not negative, even where its argument shows no sign.
            return Semidefinite(poly, index, is_definite=False, op="sqrt")
        return None

    def _as_gram(self, chain: list[int], earlier: dict[int, Semidefinite]) -> Semidefinite | None:
        """The product of this chain of nodes as XᵀX, or as XᵀWX with a W that has a sign. None if it is neither."""
        product = self._reasoner.product
        polys = [self._reasoner.expansion[index] for index in chain]
        for cut in range(1, len(chain)):
            # The nodes before the cut are taken as Xᵀ. The rest has to be X, or one node W with a sign and then X.
            X = self._algebra.transpose(product(*polys[:cut]))
            if product(*polys[cut:]) == X:
                return self._gram(X, self._identity(X.rows))
            after_middle = polys[cut + 1 :]
            if chain[cut] in earlier and after_middle and product(*after_middle) == X:
                return self._gram(X, earlier[chain[cut]])
        return None

    def _identity(self, size: Size) -> Semidefinite:
        """The identity of this size, with its sign."""
        return Semidefinite(self._algebra.identity(size), ("identity", size), is_definite=True, op="constant")

    def _gram(self, X: Poly, W: Semidefinite) -> Semidefinite:
        """The matrix XᵀWX, with its sign."""
        poly = self._reasoner.product(self._algebra.transpose(X), W.poly, X)
        expression = ("mul", ("transpose", X), W.expression, X)
        return Semidefinite(poly, expression, is_definite=False, op="gram", operands=[W], factor=X)

    # Sums of squares that are zero

    def vanishing_squares(self, goal: Poly) -> None:
        """Learn that each square is zero where a sum of squares is.

        The sums that are tried are the nodes with signs, and the Gram matrices of the goal and of each left factor of
        a word that is zero.
        """
        is_goal_short = 0 < len(goal.terms) <= _MOST_SQUARED_TERMS
        matrices = [goal] if is_goal_short else []
        matrices += self._left_factors_of_zero_words()

        candidates = list(self._signed_nodes.values())
        for matrix in matrices[:_MOST_SQUARED_MATRICES]:
            candidates += self._grams(matrix)
            candidates += self._grams(self._algebra.transpose(matrix))
        if is_goal_short and self._reasoner.statement.having("trace", "vec"):
            # tr(goalᵀ goal) is a sum of squares too. The laws of traces and vecs are learned for it, to help reduce it.
            squared_norm = self._squared_norm(goal)
            self._linear_laws.apply([squared_norm.poly])
            candidates.append(squared_norm)

        for candidate in candidates:
            derivation = self._reasoner.vanishing(candidate.poly)
            if derivation is not None:
                self._learn_zero(candidate, derivation)

    def _left_factors_of_zero_words(self) -> Iterator[Poly]:
        """Each X for which a rule with a single term says XY = 0."""
        for rule in self._reasoner.completion.rules:
            if len(rule.poly.terms) == 1:
                for X, _ in self._reasoner.factorizations(rule.poly):
                    yield X

    def _grams(self, X: Poly) -> list[Semidefinite]:
        """XᵀX, and XᵀWX for each W of the right size that is assumed to be positive definite."""
        weights = [W for W in self._signed_nodes.values() if W.op == "positive" and W.poly.rows == X.rows]
        return [self._gram(X, W) for W in (self._identity(X.rows), *weights)]

    def _squared_norm(self, X: Poly) -> Semidefinite:
        """The scalar tr(XᵀX), with its sign."""
        gram = self._gram(X, self._identity(X.rows))
        poly = self._reasoner.operators.trace(gram.poly)
        return Semidefinite(poly, ("trace", gram.expression), is_definite=False, op="trace", operands=[gram])

    def _learn_zero(self, signed: Semidefinite, derivation: Derivation) -> None:
        """Learn that this matrix is zero, as the derivation shows, and what follows from its sign.

        P + Q = 0 gives P = Q = 0, tr P = 0 gives P = 0, and XᵀWX = 0 gives X = 0 if W is definite.
        """
        reasoner = self._reasoner
        reasoner.learn(derivation)
        # `inference` takes the name of the checker's rule, its premise, its conclusion, and then its matrices.
        if signed.op == "add":
            expressions = [operand.expression for operand in signed.operands]
            for i, P in enumerate(signed.operands):
                others = ("add", *expressions[:i], *expressions[i + 1 :])
                self._learn_zero(P, reasoner.inference("zero_sum", derivation, P.poly, P.expression, others))
        elif signed.op == "trace":
            (P,) = signed.operands
            self._learn_zero(P, reasoner.inference("zero_trace", derivation, P.poly, P.expression))
        elif signed.factor is not None:  # The matrix is XᵀWX, with X as ``factor`` and W as its operand.
            (W,) = signed.operands
            if W.is_definite:
                reasoner.learn(reasoner.inference("zero_gram", derivation, signed.factor, W.expression, signed.factor))

    # Scalars with equal squares

    def equal_squares(self) -> None:
        """Learn p = cq for products p and q of scalars with signs, where p² = c²q² for a rational c ≥ 0."""
        scalars = self._signed_scalars()
        if not any(scalar.op == "sqrt" for scalar in scalars):
            return
        most_factors = 3 if len(scalars) <= _FEW_SCALARS else 2
        # Products come into one class if their reduced squares differ only by a number.
        classes: dict[Hashable, list[_SquaredProduct]] = defaultdict(list)
        for count in range(most_factors + 1):  # The product of no factors is 1.
            for factors in combinations_with_replacement(scalars, count):
                self._compare_square(factors, classes)

    def _signed_scalars(self) -> list[Semidefinite]:
        """The short scalar nodes with signs, each polynomial once, without numbers and products of others."""
        distinct = {
            signed.poly.key: signed
            for signed in self._signed_nodes.values()
            if signed.poly.rows == ONE and signed.op not in ("constant", "kron")
        }
        return [signed for signed in distinct.values() if len(signed.poly.terms) <= _MOST_SQUARED_TERMS]

    def _compare_square(self, factors: Sequence[Semidefinite], classes: dict[Hashable, list[_SquaredProduct]]) -> None:
        """Put the product p of the factors into its class, and learn p = cq for the first member q that allows it.

        A class holds the products whose reduced squares differ only by a number. A member q allows it if p² = c²q²
        for a rational c.
        """
        algebra = self._algebra
        poly = self._reasoner.product(algebra.scalar(1), *(factor.poly for factor in factors))
        # The checker passes signs through "kron", which for scalars is their product. The 1 allows for no factors.
        expression = ("kron", ("identity", ONE), *(factor.expression for factor in factors))
        square = self._reasoner.reduced(algebra.mul(poly, poly)).remainder
        if square.terms:
            coefficient = square.terms[square.lead]
            p = _SquaredProduct(poly, expression, coefficient)
            square = algebra.scaled(1 / coefficient, square)
        else:
            coefficient = fmpq(0)  # So p comes out as 0·q.
            p = _SquaredProduct(poly, expression, coefficient=fmpq(1))  # It is a divisor below, and so must not be 0.

        # Since p is a member itself, the loop ends with q = p at the latest.
        members = classes[square.key]
        members.append(p)
        for q in members:
            c = _rational_root(coefficient / q.coefficient)
            if c is not None:
                self._learn_multiple(p, c, q)
                return

    def _learn_multiple(self, p: _SquaredProduct, c: fmpq, q: _SquaredProduct) -> None:
        """Learn p = cq, if the rules show that the squares of the two sides agree."""
        reasoner = self._reasoner
        algebra = self._algebra
        cq = algebra.scaled(c, q.poly)
        if p.poly == cq:
            return
        premise = reasoner.equality(algebra.mul(p.poly, p.poly), algebra.mul(cq, cq))
        if premise is not None:
            cq_expression = ("kron", ("number", str(c.numerator), str(c.denominator)), q.expression)
            conclusion = algebra.minus(p.poly, cq)
            reasoner.learn(reasoner.inference("equal_squares", premise, conclusion, p.expression, cq_expression))

    # Inverses of what is definite

    def invert_definite(self) -> None:
        """Give an inverse to each definite matrix within the assumptions that has none, so that it can be cancelled."""
        reasoner = self._reasoner
        algebra = self._algebra
        inverted = {defined.argument.key for defined in reasoner.expansion.defined if defined.op == "inverse"}
        sides = [side for assumption in reasoner.statement.assumptions for side in assumption]
        for index in sorted(reasoner.statement.below(*sides) & self._signed_nodes.keys()):
            signed = self._signed_nodes[index]
            X = signed.poly
            # Any other definite node is a constant, an inverse, or a product whose factors come up here too.
            if signed.is_definite and signed.op in ("positive", "add", "sqrt", "det") and X.key not in inverted:
                # The inverse Y is a new letter. Its origin is the step that builds it in a certificate.
                origin = ("inverse", signed.expression)
                Y = algebra.single(algebra.alphabet.letter(origin, X.rows, X.rows, key=("inverse", X.key)))
                for fact in inverse_facts(algebra, Y, X, origin).values():  # These are YX = I and XY = I.
                    reasoner.learn(fact)
