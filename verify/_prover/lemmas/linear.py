"""Lemmas on traces, vecs and commutation matrices. Each axiom is cited for just the words that turn up.

A *word* is a product of matrix letters, and a *token* is one of its letters or Kronecker products. The trace or the vec
of a word is itself a letter, and so is a commutation matrix. Rewriting rules cannot look into such an *operator
letter*, so two things are done here. Each word that turns up is *scanned* for neighbouring tokens to which an axiom
applies. Each operator letter that turns up is *examined* for being equal to something smaller, which *removes* it.

A *derivation* is a polynomial with the reason why it is zero. To *learn* one is to make a rewriting rule of it.
A rule replaces its *lead*, its largest monomial, and to *reduce* is to apply rules until none applies. Monomials are
compared first by *degree*, the number of their letters, each counted with a weight. The *commutation matrix* for the
shape of X is the K with K vec(X) = vec(Xᵀ).
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ..._terms.statement import ONE, SCALAR
from ..algebra import Derivation, Monomial, Poly, ProofSummand, multiplying
from ..expansion import DefinedLetter
from ..operators import OperatorMeaning
from ..words import tokens
from .reasoner import Reasoner, ReducedPoly

_LINEAR_OPERATIONS = ("trace", "vec", "commutation")

_EXTRA_DEGREE = 3
"""The trace of a rule is taken only if its degree is at most so far above that of the smallest word under a trace."""


class _Rotation(NamedTuple):
    """A way to write a word as AB, with the reduction of BA, which has the same trace."""

    A: Poly
    B: Poly
    reduced: ReducedPoly

    @property
    def sort_key(self) -> list[Monomial]:
        """The key by which rotations are compared: [the lead of the reduced BA], or [] for 0, which sorts first."""
        remainder = self.reduced.remainder
        return [remainder.lead] if remainder.terms else []


def _has_scaled_lead(poly: Poly) -> bool:
    """Whether the leading term has a scalar factor that is no number."""
    return bool(poly.terms and poly.lead.atoms)


class LinearLaws:
    """The lemmas on operator letters, which remember what they have scanned and examined."""

    def __init__(self, reasoner: Reasoner) -> None:
        self._reasoner = reasoner
        self._algebra = reasoner.algebra
        self._operators = reasoner.operators
        self._scanned_words: set[str] = set()
        self._has_applied_operators = False
        self._met_letters: set[str] = set()
        self._removed_letters: set[str] = set()
        self._examined_at: dict[str, int] = {}  # For each letter, the revision of the rules at its last examination.

    def apply(self, polys: Sequence[Poly]) -> bool:
        """Apply the laws to these polynomials and to the rules until nothing new comes. Say whether anything did."""
        reasoner = self._reasoner
        if not any(meaning.op in _LINEAR_OPERATIONS for meaning in self._operators.meanings.values()):
            return False
        learned_at_start = reasoner.learned  # This counts the derivations that were new when they were learned.
        reasoner.settle()  # Derivations that were submitted and still wait become rules first.
        if not self._has_applied_operators and reasoner.statement.having("vec"):
            self._has_applied_operators = True
            self._apply_inverted_operators()
        while True:
            learned_before = reasoner.learned
            rule_polys = [rule.poly for rule in reasoner.completion.rules]
            for poly in [*polys, *rule_polys]:
                self._scan_new_words(poly)
            for letter in sorted(self._met_letters - self._removed_letters):
                self._examine(letter)
            if reasoner.learned == learned_before:
                return reasoner.learned > learned_at_start

    def _apply_inverted_operators(self) -> None:
        """For each inverted matrix P that holds a Kronecker product, learn that P⁻¹ undoes P on the vec of each symbol.

        For P = I⊗A + Bᵀ⊗I that is P⁻¹vec(AX + XB) = vec(X), which the vec of an assumption can then rewrite.
        """
        expansion = self._reasoner.expansion
        statement = self._reasoner.statement
        columns = [self._operators.vec(expansion[index]) for index in statement.having("symbol")]
        assumptions = [fact for fact in expansion.facts[: len(statement.assumptions)] if ONE not in fact.poly.shape]
        ordinary_inverses = []
        for defined in expansion.defined:
            if defined.is_scalar:
                continue
            if not self._acts_on_vecs(defined.argument):
                ordinary_inverses.append(defined)
                self._learn_vecs_of_multiples(defined.letter, assumptions)
                continue
            for assumption in assumptions:
                self._reasoner.learn(self._vec_of(assumption))
            for placement, column in product(self._placements(defined.argument), columns):
                if column.rows == placement.columns:
                    self._learn_inverse_undoes(defined, self._algebra.mul(placement, column))
        self._learn_vecs_of_scaled(assumptions, ordinary_inverses)

    def _learn_vecs_of_scaled(self, assumptions: Sequence[Derivation], inverses: Sequence[DefinedLetter]) -> None:
        """Learn the vecs that solve an assumption such as X − tAX = B, in which a scalar stands beside the lead.

        A scalar moves out of a vec, so the rule for such an assumption, or for the inverse of I − tA, finds nothing
        there to rewrite.
        """
        scaled_inverses = [inverse for inverse in inverses if _has_scaled_lead(inverse.argument)]
        for assumption in assumptions:
            poly = assumption.poly
            if not scaled_inverses and not _has_scaled_lead(poly):
                continue
            lefts = [inverse.letter for inverse in inverses if inverse.letter.columns == poly.rows]
            rights = [inverse.letter for inverse in inverses if inverse.letter.rows == poly.columns]
            for left, right in product([None, *lefts], [None, *rights]):
                multiple = self._learn_vec_of_multiple(assumption, left, right)
                for inverse, monomial in product(scaled_inverses, multiple.terms):
                    self._learn_vec_of_cancelling(inverse, self._algebra.single(monomial.word, multiple.rows))

    def _learn_vec_of_cancelling(self, inverse: DefinedLetter, word: Poly) -> None:
        """Learn vec(M⁻¹MX) = vec(X) if the word starts as the lead of M⁻¹M does, and likewise for XMM⁻¹ at its end."""
        left_inverse = inverse.facts["left_inverse"]
        right_inverse = inverse.facts["right_inverse"]
        for head, tail in self._reasoner.factorizations(word):
            if head.lead.word == left_inverse.poly.lead.word:
                self._learn_vec_of_multiple(left_inverse, right=tail)
            if tail.lead.word == right_inverse.poly.lead.word:
                self._learn_vec_of_multiple(right_inverse, left=head)

    def _learn_vec_of_multiple(self, zero: Derivation, left: Poly | None = None, right: Poly | None = None) -> Poly:
        """Learn the vec of left·zero·right, and return that product."""
        multiple = self._algebra.derived([ProofSummand(1, multiplying(left, right), zero)])
        self._reasoner.learn(self._vec_of(multiple))
        return multiple.poly

    def _learn_vecs_of_multiples(self, inverse: Poly, assumptions: Sequence[Derivation]) -> None:
        """Learn the vec of each assumption that holds an outer product, times the inverse on each side where it fits.

        The vec of an outer product becomes a Kronecker product, which the assumption itself could no longer rewrite.
        """
        algebra = self._algebra
        for assumption in assumptions:
            plain_words = [monomial.word for monomial in assumption.poly.terms if "(" not in monomial.word]
            if all(len(algebra.alphabet.halves(word)) == 1 for word in plain_words):
                continue
            contexts = []
            if inverse.columns == assumption.poly.rows:
                contexts.append(multiplying(left=inverse))
            if inverse.rows == assumption.poly.columns:
                contexts.append(multiplying(right=inverse))
            for context in contexts:
                self._reasoner.learn(self._vec_of(algebra.derived([ProofSummand(1, context, assumption)])))

    def _acts_on_vecs(self, poly: Poly) -> bool:
        """Whether some word of the polynomial holds a Kronecker product, a commutation matrix or a vec."""
        all_tokens = [token for monomial in poly.terms for token in tokens(monomial.word)]
        meanings = [meaning for meaning in map(self._meaning, all_tokens) if meaning is not None]
        return any(len(token) > 1 for token in all_tokens) or any(meaning.op != "pinv" for meaning in meanings)

    def _placements(self, operator: Poly) -> list[Poly]:
        """The parts that put a vector into one block column of the operator, or the identity if it has no blocks."""
        parts = self._algebra.alphabet.siblings.get(operator.lead.word[-1:], "")
        return [self._algebra.single(part) for part in parts] or [self._algebra.identity(operator.columns)]

    def _learn_inverse_undoes(self, inverse: DefinedLetter, column: Poly) -> None:
        """Learn P⁻¹·image = column, where the image is P·column with each Kronecker product moved into a vec."""
        reasoner = self._reasoner
        algebra = self._algebra
        unreduced = algebra.mul(inverse.argument, column)
        image = reasoner.reduced(unreduced)
        while self._scan_new_words(image.remainder):
            image = reasoner.reduced(unreduced)
        undoing = ProofSummand(1, multiplying(right=column), inverse.facts["left_inverse"])
        moving = ProofSummand(-1, multiplying(left=inverse.letter), image.difference)
        reasoner.learn(algebra.derived([undoing, moving]))

    def trace_rules(self) -> None:
        """Learn that the trace of each short rule is zero.

        That can bear on traces in which the rule's leading word does not occur: AB − BA = A gives tr(A) = 0.
        """
        if not self._reasoner.statement.having("trace"):
            return
        # These are the degrees of the words whose traces are letters so far.
        degrees = [
            meaning.argument.lead.degree for meaning in self._operators.meanings.values() if meaning.op == "trace"
        ]
        highest_degree = min(degrees, default=0) + _EXTRA_DEGREE
        for rule in list(self._reasoner.completion.rules):
            # A 1×1 rule is its own trace, so that would be nothing new.
            if rule.poly.is_square and rule.poly.rows != ONE and rule.lead.degree <= highest_degree:
                self._reasoner.learn(self._trace_of(rule.derivation))

    def _trace_of(self, derivation: Derivation) -> Derivation:
        """The derivation of the trace of a matrix that is zero."""
        return Derivation(self._operators.trace(derivation.poly), cited=("trace", derivation))

    def _vec_of(self, derivation: Derivation) -> Derivation:
        """The derivation of the vec of a matrix that is zero."""
        return Derivation(self._operators.vec(derivation.poly), cited=("vec", derivation))

    # Examining letters

    def _examine(self, letter: str) -> None:
        """Learn what the laws say of an operator letter, unless the rules are as they were the last time.

        A letter of which no more is to be learned is noted as removed, and is not examined again.
        """
        revision = self._reasoner.completion.revision
        if self._examined_at.get(letter) == revision:
            return
        self._examined_at[letter] = revision
        op, argument = self._operators.meanings[letter]
        if op == "trace":
            is_removed = self._examine_trace(argument)
        elif op == "vec":
            is_removed = self._examine_vec(argument)
        else:
            if op == "commutation":
                self._learn_commutation_is_orthogonal(argument)
            is_removed = True  # Nothing more is to be learned of it here, whatever rules may come.
        if is_removed:
            self._removed_letters.add(letter)

    def _examine_trace(self, word: Poly) -> bool:
        """Learn what the trace of a word equals, and say whether that is something smaller."""
        reasoner = self._reasoner
        reduced = reasoner.reduced(word)
        if reduced.has_changed:
            reasoner.learn(self._trace_of(reduced.difference))
            return True

        # A rotation of the word AB is BA, which has the same trace. Its key is [its lead after reduction], or [] for 0.
        rotations = [
            _Rotation(A, B, reasoner.reduced(reasoner.product(B, A))) for A, B in reasoner.distinct_factorizations(word)
        ]
        smaller = [rotation for rotation in rotations if rotation.sort_key < [word.lead]]
        if smaller:
            self._learn_rotation(word, min(smaller, key=lambda rotation: rotation.sort_key))
            return True

        # No rotation is smaller than the word. The relations of its trace to other traces are learned all the same.
        for rotation in rotations:
            if rotation.reduced.has_changed:
                self._learn_rotation(word, rotation)
        trace = self._operators.trace
        reasoner.learn(reasoner.axiom("trace_transpose", trace(word), trace(self._algebra.transpose(word)), word))
        for A, B in reasoner.kronecker_factorizations(word.lead.word):
            if A.is_square and B.is_square:
                reasoner.learn(reasoner.axiom("trace_kron", trace(word), reasoner.product(trace(A), trace(B)), A, B))
        return False

    def _learn_rotation(self, word: Poly, rotation: _Rotation) -> None:
        """Learn that the trace of the word AB is that of the reduced BA."""
        reasoner = self._reasoner
        trace = self._operators.trace
        A, B, reduced = rotation
        cyclic = reasoner.axiom("trace_cyclic", trace(word), trace(reasoner.product(B, A)), A, B)
        reasoner.learn(reasoner.total(cyclic, self._trace_of(reduced.difference)))

    def _examine_vec(self, word: Poly) -> bool:
        """Learn what the vec of a word equals, and say whether that is something smaller."""
        reasoner = self._reasoner
        # An outer product is split first, since a rule may rewrite it into a sum that no longer is one.
        is_outer_product = False
        for column, row in reasoner.factorizations(word):
            if row.rows == ONE:
                self._learn_vec_of_product(A=column, X=self._algebra.scalar(1), B=row)
                is_outer_product = True
                break
        reduced = reasoner.reduced(word)
        if reduced.has_changed:
            reasoner.learn(self._vec_of(reduced.difference))
        if is_outer_product or reduced.has_changed:
            return True
        self._learn_vec_of_blocks(word)
        return False

    def _learn_vec_of_product(self, A: Poly, X: Poly, B: Poly) -> None:
        """Learn vec(AXB) = (Bᵀ⊗A) vec(X)."""
        reasoner = self._reasoner
        algebra = self._algebra
        vec = self._operators.vec
        right = algebra.mul(algebra.kron(algebra.transpose(B), A), vec(X))
        left = vec(reasoner.product(A, X, B))
        reasoner.learn(reasoner.axiom("vec_product", left, right, A, X, B))

    def _learn_vec_of_blocks(self, word: Poly) -> None:
        """Learn vec [X, Y] = [vec X; vec Y], if the word is a row of blocks.

        Such a row is written XE₁ᵀ + YE₂ᵀ, where the *parts* Eᵢ are the column blocks of an identity. So the word has to
        end in some Eᵢᵀ, and its blocks are its products with each part.
        """
        reasoner = self._reasoner
        algebra = self._algebra
        alphabet = algebra.alphabet
        # ``siblings`` has the parts and their transposes as keys, and gives all parts of the same identity.
        last = word.lead.word[-1:]
        if last not in alphabet.siblings or not alphabet.letters[last].transposed:
            return
        blocks = [algebra.mul(word, algebra.single(part)) for part in alphabet.siblings[last]]
        vecs = [self._operators.vec(block) for block in blocks]
        # Columns vᵢ above each other are written Σ Fᵢvᵢ, with the parts Fᵢ of another identity.
        parts = reasoner.expansion.parts(tuple(vec.rows for vec in vecs))
        stacked = algebra.plus(*(algebra.mul(part, vec) for part, vec in zip(parts, vecs, strict=True)))
        reasoner.learn(reasoner.axiom("vec_blocks", self._operators.vec(word), stacked, *blocks))

    def _learn_commutation_is_orthogonal(self, X: Poly) -> None:
        """Learn that the commutation matrix for the shape of Xᵀ is the transpose and the inverse of that for X."""
        reasoner = self._reasoner
        forth = self._operators.commutation(X.rows, X.columns)
        back = self._operators.commutation(X.columns, X.rows)
        reasoner.learn(reasoner.axiom("commutation_transpose", self._algebra.transpose(forth), back, X))
        identity = self._algebra.identity(forth.rows)
        reasoner.learn(reasoner.axiom("commutation_inverse", reasoner.product(back, forth), identity, X))

    # Scanning words

    def _scan_new_words(self, poly: Poly) -> bool:
        """Scan the words and the atoms of a polynomial that have not been scanned. Say whether there were any."""
        count_before = len(self._scanned_words)
        for monomial in poly.terms:
            # The atoms of a monomial are its 1×1 factors, which are words too.
            for word in (monomial.word, *monomial.atoms):
                if word not in self._scanned_words:
                    self._scan(word)
        return len(self._scanned_words) > count_before

    def _scan(self, word: str) -> None:
        """Note the operator letters of a word and of its transpose, and learn the laws of their neighbouring tokens."""
        self._scanned_words.add(word)
        if "(" in word and self._algebra.alphabet.shape(word) == SCALAR:  # Unlike an atom, it has two readings.
            scalar = self._algebra.single(word)
            transpose = self._algebra.transpose(scalar)
            self._reasoner.learn(self._reasoner.axiom("trace_transpose", scalar, transpose, scalar))
        for reading in (word, self._algebra.alphabet.transposed(word)):
            # A word is a string of letters, and ``meanings`` has the operator letters as its keys.
            self._met_letters.update(self._operators.meanings.keys() & reading)
            for first, second in pairwise(tokens(reading)):
                first_meaning = self._meaning(first)
                second_meaning = self._meaning(second)
                if second_meaning is not None and second_meaning.op == "vec":
                    self._move_into_vec(first, second_meaning.argument)
                if first_meaning is not None and first_meaning.op == "commutation":
                    self._move_commutation_past(first_meaning.argument, second)

    def _meaning(self, token: str) -> OperatorMeaning | None:
        """What a token stands for if it is an operator letter, a transposed vec or a transposed commutation matrix.

        Any other token gives None.
        """
        meanings = self._operators.meanings
        if token in meanings:
            return meanings[token]
        match meanings.get(self._algebra.alphabet.transposed(token)):
            case OperatorMeaning("vec", argument):
                return OperatorMeaning("transposed vec", argument)
            case OperatorMeaning("commutation", argument):  # Its transpose is a commutation matrix again.
                return OperatorMeaning("commutation", self._algebra.transpose(argument))
        return None

    def _move_into_vec(self, token: str, X: Poly) -> None:
        """Learn what token·vec(X) is, if the token is a Kronecker product, a commutation matrix or a transposed vec."""
        reasoner = self._reasoner
        algebra = self._algebra
        vec = self._operators.vec
        for B_transposed, A in reasoner.kronecker_factorizations(token):
            if (A.columns, B_transposed.columns) == X.shape:  # (Bᵀ⊗A) vec(X) = vec(AXB)
                self._learn_vec_of_product(A, X, algebra.transpose(B_transposed))

        # The argument of a transposed vec(Y) is Y. That of a commutation matrix has the shape that it is for.
        meaning = self._meaning(token)
        if meaning is None or meaning.argument.shape != X.shape:
            return
        if meaning.op == "commutation":  # K vec(X) = vec(Xᵀ)
            left = algebra.mul(self._operators.commutation(X.rows, X.columns), vec(X))
            reasoner.learn(reasoner.axiom("vec_transpose", left, vec(algebra.transpose(X)), X))
        elif meaning.op == "transposed vec":  # vec(Y)ᵀ vec(X) = tr(YᵀX)
            Y = meaning.argument
            left = algebra.mul(algebra.transpose(vec(Y)), vec(X))
            right = self._operators.trace(algebra.mul(algebra.transpose(Y), X))
            reasoner.learn(reasoner.axiom("vec_inner", left, right, Y, X))

    def _move_commutation_past(self, X: Poly, token: str) -> None:
        """Learn K(A⊗B) = (B⊗A)K′, if the token is an A⊗B that fits the commutation matrix K for the shape of X.

        K′ is the commutation matrix for the column counts of B and A, as K is for their row counts.
        """
        reasoner = self._reasoner
        algebra = self._algebra
        commutation = self._operators.commutation
        for A, B in reasoner.kronecker_factorizations(token):
            if (B.rows, A.rows) == X.shape:
                left = algebra.mul(commutation(B.rows, A.rows), algebra.kron(A, B))
                right = algebra.mul(algebra.kron(B, A), commutation(B.columns, A.columns))
                reasoner.learn(reasoner.axiom("commutation_swap", left, right, A, B))
