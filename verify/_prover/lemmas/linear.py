"""Traces, vecs and commutation matrices. Each axiom is cited for just the words that turn up."""

from collections.abc import Iterable
from itertools import pairwise

from ..._terms.statement import ONE
from ..algebra import Poly, Zero
from ..words import tokens
from .reasoner import Reasoner


class LinearLaws:
    def __init__(self, reasoner: Reasoner) -> None:
        self._reasoner, self._algebra, self._operators = reasoner, reasoner.algebra, reasoner.operators
        self._scanned: set[str] = set()  # words
        self._removed: set[str] = set()  # letters that are known to equal something smaller
        self._examined: dict[str, int] = {}  # the other letters, with the revision of the rules at the time
        self._met: set[str] = set()

    def apply(self, polys: Iterable[Poly]) -> bool:
        """To these polynomials and to the rules. Says whether that gave anything new."""
        reasoner, start = self._reasoner, self._reasoner.learned
        if not any(op in ("trace", "vec", "commutation") for op, _ in self._operators.meanings.values()):
            return False
        reasoner.settle()
        while True:
            before = reasoner.learned
            for poly in [*polys, *(rule.zero.poly for rule in reasoner.completion.rules)]:
                for monomial in poly.terms:
                    for word in (monomial.word, *monomial.atoms):
                        self._scan(word)
            for letter in sorted(self._met - self._removed):
                self._examine(letter)
            if reasoner.learned == before:
                return before > start

    def trace_rules(self) -> None:
        """The trace of a rule can say something of traces in which its leading word does not occur."""
        degrees = [max(of.terms).degree for op, of in self._operators.meanings.values() if op == "trace"]
        if self._reasoner.statement.having("trace"):
            for rule in list(self._reasoner.completion.rules):
                poly = rule.zero.poly
                if poly.rows == poly.columns != ONE and rule.lead.degree <= min(degrees, default=0) + 3:
                    self._reasoner.learn(self._mapped("trace", rule.zero))

    def _mapped(self, op: str, zero: Zero) -> Zero:
        return Zero(getattr(self._operators, op)(zero.poly), cited=(op, zero))

    def _scan(self, word: str) -> None:
        if word not in self._scanned:
            self._scanned.add(word)
            for reading in (word, self._algebra.alphabet.transposed(word)):
                self._met.update(self._operators.meanings.keys() & reading)
                for first, second in pairwise(tokens(reading)):
                    self._neighbours(first, second)

    def _examine(self, letter: str) -> None:
        (op, of), revision = self._operators.meanings[letter], self._reasoner.completion.revision
        if self._examined.get(letter) != revision:
            self._examined[letter] = revision
            laws = {"trace": self._trace, "vec": self._vec, "commutation": self._commutation}
            if op not in laws or laws[op](of):
                self._removed.add(letter)

    def _trace(self, word: Poly) -> bool:
        reasoner, trace, (monomial,) = self._reasoner, self._operators.trace, word.terms
        rest, zero = reasoner.reduced(word)
        if zero.steps:
            reasoner.learn(self._mapped("trace", zero))
            return True
        options = []
        for A, B in {A.key: (A, B) for A, B in reasoner.factorizations(word)}.values():
            rest, zero = reasoner.reduced(reasoner.product(B, A))
            options.append((sorted(rest.terms)[-1:], A, B, zero))
        smaller = [option for option in options if option[0] < [monomial]]
        changed = [option for option in options if option[3].steps]
        for _, A, B, zero in [min(smaller, key=lambda option: option[0])] if smaller else changed:
            cyclic = reasoner.axiom("trace_cyclic", trace(word), trace(reasoner.product(B, A)), A, B)
            reasoner.learn(reasoner.total(cyclic, self._mapped("trace", zero)))
        if not smaller:
            reasoner.learn(reasoner.axiom("trace_transpose", trace(word), trace(self._algebra.transpose(word)), word))
            for A, B in reasoner.kronecker_factors(monomial.word):
                if A.rows == A.columns and B.rows == B.columns:
                    reasoner.learn(
                        reasoner.axiom("trace_kron", trace(word), reasoner.product(trace(A), trace(B)), A, B)
                    )
        return bool(smaller)

    def _vec(self, word: Poly) -> bool:
        reasoner, algebra, vec = self._reasoner, self._algebra, self._operators.vec
        # An outer product is split first, since a rule may rewrite it into a sum that no longer is one.
        outer = next((pair for pair in reasoner.factorizations(word) if pair[1].rows == ONE), None)
        if outer:
            self._vec_product(outer[0], reasoner.identity(ONE), outer[1])
        zero = reasoner.reduced(word)[1]
        if zero.steps:
            reasoner.learn(self._mapped("vec", zero))
        if outer or zero.steps:
            return True
        last = max(word.terms).word[-1:]
        if last in algebra.alphabet.siblings and algebra.alphabet.letters[last].transposed:
            blocks = [algebra.mul(word, algebra.single(part)) for part in algebra.alphabet.siblings[last]]
            parts = reasoner.expansion.parts(tuple(vec(block).rows for block in blocks))
            stacked = algebra.sum((1, algebra.mul(E, vec(block))) for E, block in zip(parts, blocks, strict=True))
            reasoner.learn(reasoner.axiom("vec_blocks", vec(word), stacked, *blocks))
        return False

    def _vec_product(self, A: Poly, X: Poly, B: Poly) -> None:
        reasoner, algebra, vec = self._reasoner, self._algebra, self._operators.vec
        right = algebra.mul(algebra.kron(algebra.transpose(B), A), vec(X))
        reasoner.learn(reasoner.axiom("vec_product", vec(reasoner.product(A, X, B)), right, A, X, B))

    def _commutation(self, like: Poly) -> bool:
        reasoner, commutation = self._reasoner, self._operators.commutation
        there, back = commutation(like.rows, like.columns), commutation(like.columns, like.rows)
        reasoner.learn(reasoner.axiom("commutation_transpose", self._algebra.transpose(there), back, like))
        one = reasoner.identity(there.rows)
        reasoner.learn(reasoner.axiom("commutation_inverse", reasoner.product(back, there), one, like))
        return True

    def _meaning(self, token: str) -> tuple[str, Poly | None]:
        """Like ``meanings``, but a transposed vec is a "row", and a transposed commutation matrix is one again."""
        meanings = self._operators.meanings
        if token in meanings:
            return meanings[token]
        op, of = meanings.get(self._algebra.alphabet.transposed(token), ("", None))
        if op == "commutation" and of:
            return op, self._algebra.transpose(of)
        return ("row", of) if op == "vec" else ("", None)

    def _neighbours(self, first: str, second: str) -> None:
        """Whatever stands before a vec moves into it, and a commutation matrix moves past a Kronecker product."""
        reasoner, algebra, operators = self._reasoner, self._algebra, self._operators
        (first_op, Y), (second_op, X), vec = self._meaning(first), self._meaning(second), operators.vec
        if second_op == "vec" and X:
            for B, A in reasoner.kronecker_factors(first):
                if (A.columns, B.columns) == X[:2]:
                    self._vec_product(A, X, algebra.transpose(B))
            if Y and Y[:2] == X[:2] and first_op == "commutation":
                left = algebra.mul(operators.commutation(X.rows, X.columns), vec(X))
                reasoner.learn(reasoner.axiom("vec_transpose", left, vec(algebra.transpose(X)), X))
            if Y and Y[:2] == X[:2] and first_op == "row":
                left, inner = algebra.mul(algebra.transpose(vec(Y)), vec(X)), algebra.mul(algebra.transpose(Y), X)
                reasoner.learn(reasoner.axiom("vec_inner", left, operators.trace(inner), Y, X))
        if first_op == "commutation" and Y:
            for A, B in reasoner.kronecker_factors(second):
                if (B.rows, A.rows) == Y[:2]:
                    left = algebra.mul(operators.commutation(B.rows, A.rows), algebra.kron(A, B))
                    right = algebra.mul(algebra.kron(B, A), operators.commutation(B.columns, A.columns))
                    reasoner.learn(reasoner.axiom("commutation_swap", left, right, A, B))
