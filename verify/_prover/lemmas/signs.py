"""What holds because all numbers are real: squares are not negative, and what is positive has an inverse."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from flint import fmpq

from ..._terms.statement import ONE, operands
from ..algebra import Poly, Zero
from .linear import LinearLaws
from .reasoner import Reasoner

_MOST_TERMS = 40
_MOST_GOAL_TERMS = 8
_FEW_SCALARS = 7  # With no more than these, products of three are tried too.


class Signed(NamedTuple):
    """A positive semidefinite matrix, with an expression for it in which the checker sees the sign.

    The ``op`` "gram" is XᵀWX, with W as its one part and X as ``factor``.
    """

    definite: bool
    poly: Poly
    expression: Any
    op: str = ""
    parts: Sequence["Signed"] = ()
    factor: Poly | None = None


class Signs:
    def __init__(self, reasoner: Reasoner, laws: LinearLaws) -> None:
        self._reasoner, self._algebra, self._laws = reasoner, reasoner.algebra, laws

    @cached_property
    def _known(self) -> dict[int, Signed]:
        """The nodes of the statement whose sign shows in how they are built."""
        known: dict[int, Signed] = {}
        for index in range(len(self._reasoner.statement.nodes)):
            if signed := self._signed(index, known):
                known[index] = signed
        return known

    def _signed(self, index: int, known: dict[int, Signed]) -> Signed | None:
        statement, poly = self._reasoner.statement, self._reasoner.expansion[index]
        op, *args = node = statement.nodes[index]
        parts = [known[operand] for operand in operands(node) if operand in known]
        if index in statement.positive or op == "identity" or (op == "number" and int(args[0]) > 0):
            return Signed(True, poly, index, "positive" if index in statement.positive else "constant")
        if op == "mul" and all(map(statement.is_scalar, args)) and len(parts) == len(args):
            op = "kron"
        if op in ("add", "kron", "scale", "trace", "det", "inverse", "sqrt") and len(parts) == len(args):
            flags = [part.definite for part in parts]
            definite = {"add": any(flags), "inverse": True, "trace": False}.get(op, all(flags))
            return Signed(definite, poly, (op, *(part.expression for part in parts)), op, parts)
        if op == "mul" and poly.rows == poly.columns and len(poly.terms) <= _MOST_TERMS:
            return next(self._grams(statement.factors(index), known), None)
        return Signed(False, poly, index, op) if op == "sqrt" else None

    def _grams(self, chain: list[int], known: dict[int, Signed]) -> Iterator[Signed]:
        product, polys = self._reasoner.product, [self._reasoner.expansion[index] for index in chain]
        for cut in range(1, len(chain)):
            X = self._algebra.transpose(product(*polys[:cut]))
            if product(*polys[cut:]) == X:
                yield self._gram(X, self._identity(X))
            if chain[cut] in known and polys[cut + 1 :] and product(*polys[cut + 1 :]) == X:
                yield self._gram(X, known[chain[cut]])

    def _identity(self, like: Poly) -> Signed:
        return Signed(True, self._reasoner.identity(like.rows), ("identity", like.rows))

    def _gram(self, X: Poly, W: Signed) -> Signed:
        poly = self._reasoner.product(self._algebra.transpose(X), W.poly, X)
        return Signed(False, poly, ("mul", ("transpose", X), W.expression, X), "gram", [W], X)

    def vanishing_squares(self, goal: Poly) -> None:
        """Where a sum of squares is zero, so is each. Tried on the statement, the goal, and words that vanish."""
        reasoner, algebra = self._reasoner, self._algebra
        candidates = list(self._known.values())
        matrices = [goal] if 0 < len(goal.terms) <= _MOST_GOAL_TERMS else []
        for rule in reasoner.completion.rules:
            if len(rule.zero.poly.terms) == 1:
                matrices += [left for left, _ in reasoner.factorizations(rule.zero.poly)]
        for X in (X for matrix in matrices[:_MOST_TERMS] for X in (matrix, algebra.transpose(matrix))):
            weights = [W for W in self._known.values() if W.op == "positive" and W.poly.rows == X.rows]
            candidates += [self._gram(X, W) for W in (self._identity(X), *weights)]
        if matrices[:1] == [goal] and reasoner.statement.having("trace", "vec"):
            gram = self._gram(goal, self._identity(goal))
            candidates.append(
                Signed(False, reasoner.operators.trace(gram.poly), ("trace", gram.expression), "trace", [gram])
            )
            self._laws.apply([candidates[-1].poly])
        for signed in candidates:
            if zero := reasoner.vanishing(signed.poly):
                self._take_apart(signed, zero)

    def _take_apart(self, signed: Signed, zero: Zero) -> None:
        reasoner, parts = self._reasoner, list(signed.parts)
        reasoner.learn(zero)
        if signed.op == "add":
            for i, part in enumerate(parts):
                others = ("add", *(other.expression for other in parts[:i] + parts[i + 1 :]))
                self._take_apart(part, reasoner.rule("zero_sum", zero, part.poly, part.expression, others))
        elif signed.op == "trace":
            self._take_apart(parts[0], reasoner.rule("zero_trace", zero, parts[0].poly, parts[0].expression))
        elif signed.factor and parts[0].definite:
            reasoner.learn(reasoner.rule("zero_gram", zero, signed.factor, parts[0].expression, signed.factor))

    def equal_squares(self) -> None:
        """Products of scalars that are not negative are equal if their squares are."""
        reasoner, algebra = self._reasoner, self._algebra
        scalars = [one for one in self._known.values() if one.poly.rows == ONE and one.op not in ("constant", "kron")]
        scalars = [
            one for one in {one.poly.key: one for one in scalars}.values() if len(one.poly.terms) <= _MOST_GOAL_TERMS
        ]
        if not any(one.op == "sqrt" for one in scalars):
            return
        first: dict[Any, list[tuple[Any, Poly, Any]]] = {}
        for count in range(4 if len(scalars) <= _FEW_SCALARS else 3):
            for chosen in combinations_with_replacement(scalars, count):
                p = reduce(algebra.mul, (one.poly for one in chosen), algebra.single(""))
                square = reasoner.reduced(algebra.mul(p, p))[0]
                lead = square.terms[max(square.terms)] if square.terms else fmpq(0)
                expression = ("kron", ("identity", ONE), *(one.expression for one in chosen))
                earlier = first.setdefault(algebra.sum([(1 / lead if lead else 0, square)]).key, [])
                earlier.append((lead or fmpq(1), p, expression))
                for other_lead, q, other in earlier:
                    ratio = lead / other_lead
                    if ratio >= 0 and ratio.p.is_square() and ratio.q.is_square():
                        self._equate(p, expression, q, other, fmpq(ratio.p.isqrt(), ratio.q.isqrt()))
                        break

    def _equate(self, p: Poly, of_p: Any, q: Poly, of_q: Any, factor: Any) -> None:
        """p = factor·q, if the squares agree."""
        reasoner, algebra = self._reasoner, self._algebra
        q, of_q = algebra.sum([(factor, q)]), ("kron", ("number", str(factor.p), str(factor.q)), of_q)
        if p != q and (zero := reasoner.vanishing(algebra.minus(algebra.mul(p, p), algebra.mul(q, q)))):
            reasoner.learn(reasoner.rule("equal_squares", zero, algebra.minus(p, q), of_p, of_q))

    def invert(self) -> None:
        """Give an inverse to what is definite in the assumptions, so that it can be cancelled."""
        reasoner, algebra, statement = self._reasoner, self._algebra, self._reasoner.statement
        inverted = {defined.argument.key for defined in reasoner.expansion.defined if defined.op == "inverse"}
        sides = [side for pair in statement.assumptions for side in pair]
        for index in sorted(statement.below(*sides) & self._known.keys()):
            definite, X, expression, op, *_ = self._known[index]
            if definite and op in ("positive", "add", "sqrt", "det") and X.key not in inverted:
                inverse, one = ("inverse", expression), reasoner.identity(X.rows)
                Y = algebra.single(algebra.alphabet.letter(inverse, X.rows, X.rows, key=("inverse", X.key)))
                for kind, both in (("left_inverse", algebra.mul(Y, X)), ("right_inverse", algebra.mul(X, Y))):
                    reasoner.learn(Zero(algebra.minus(both, one), cited=("fact", kind, inverse)))
