"""Rewriting rules, and the reduction of polynomials by them.

A *monomial* is a *word* of matrix letters times some *atoms*, which are 1×1 words and commute. A *derivation* is a
polynomial with the reason why it is zero. A *rule* is a derivation whose largest monomial, its *lead*, has the
coefficient 1, and so says that the lead equals a combination of smaller monomials.

A rule applies to a *target* monomial if some *context* turns its lead into the target: words on both sides, further
atoms, or further factors of a Kronecker product, which is written "(u|v)". Subtracting that multiple of the rule
removes the target. *Reduction* repeats this until no rule applies, and keeps the multiples that it has subtracted.

An empty word is an identity and does not show its size. So methods take ``rows``, the target's number of rows.
"""

from bisect import insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from .._terms.statement import ONE, Size
from .algebra import Algebra, Context, Derivation, Monomial, Poly, ProofSummand, multiplying, tensoring
from .words import tokens


@dataclass(eq=False)
class RewriteRule:
    """A derivation with its leading monomial. The rule stops being ``active`` when a later rule rewrites its lead."""

    derivation: Derivation
    lead: Monomial
    active: bool = True

    @property
    def poly(self) -> Poly:
        """The polynomial that the rule says is zero."""
        return self.derivation.poly


class RuleMatch(NamedTuple):
    """A rule that applies to a target. In the context it becomes ``multiple``, which leads with the target."""

    rule: RewriteRule
    context: Context
    multiple: Poly


class Reduction(NamedTuple):
    """A polynomial as a remainder to which no rule applies, plus multiples of rules."""

    remainder: Poly
    summands: list[ProofSummand]


def _quotient(atoms: Sequence[str], divisor: Sequence[str]) -> list[str] | None:
    """The atoms without those of the divisor, or None if one of those is missing."""
    remaining = list(atoms)
    for atom in divisor:
        if atom not in remaining:
            return None
        remaining.remove(atom)
    return remaining


def _occurrences(piece: str, word: str) -> Iterator[int]:
    """Each position at which the piece starts within the word, also where occurrences overlap."""
    start = word.find(piece)
    while start >= 0:
        yield start
        start = word.find(piece, start + 1)


class Rewriter:
    """A list of rules, oldest first, with the means to apply them."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.rules: list[RewriteRule] = []

    def reduce(self, poly: Poly) -> Reduction:
        """The reduction of a polynomial by all rules, from its largest monomial down."""
        terms = dict(poly.terms)
        waiting = sorted(terms)  # The largest monomial is the last, which `pop` takes.
        remainder: dict[Monomial, fmpq] = {}
        summands = []
        while waiting:
            self.algebra.check_time()
            target = waiting.pop()
            coefficient = terms.pop(target)
            if not coefficient:  # Earlier subtractions have cancelled this term.
                continue
            match = self.match(target, poly.rows, self.rules)
            if match is None:
                remainder[target] = coefficient
                continue

            # ``match.multiple`` is the rule in its context, and leads with the target. The factor makes the two cancel.
            factor = coefficient / match.multiple.terms[target]
            summands.append(ProofSummand(factor, match.context, match.rule.derivation))
            for monomial, subtracted in match.multiple.terms.items():
                if monomial != target:
                    if monomial not in terms:
                        insort(waiting, monomial)
                    terms[monomial] = terms.get(monomial, 0) - factor * subtracted
        return Reduction(Poly(poly.rows, poly.columns, remainder), summands)

    def match(self, target: Monomial, rows: Size, rules: list[RewriteRule]) -> RuleMatch | None:
        """The first multiple of one of the rules whose lead is the target, or None if no rule applies.

        A context can create atoms, and so make another monomial of the rule larger than the target. Such a multiple
        is passed over. So each subtraction leaves only smaller monomials, and reduction ends.
        """
        transposed_atoms = map(self.algebra.alphabet.transposed, target.atoms)
        all_words = ",".join((target.word, *target.atoms, *transposed_atoms))
        for rule in rules:
            # This cheap test dismisses most rules. The word of the lead has to occur in the target's word or within
            # an atom, read either way, and the first atom of the lead has to be one of the target's.
            if rule.lead.word in all_words and (not rule.lead.atoms or rule.lead.atoms[0] in target.atoms):
                for context in self.contexts(rule, target, rows):
                    multiple = self.algebra.placed(rule.poly, context)
                    if multiple.terms and multiple.lead == target:
                        return RuleMatch(rule, context, multiple)
        return None

    def contexts(self, rule: RewriteRule, target: Monomial, rows: Size) -> Iterator[Context]:
        """Each context that turns the lead of the rule into the target, which has that many rows."""
        other_atoms = _quotient(target.atoms, rule.lead.atoms)
        if other_atoms is None:  # The lead has an atom that the target lacks.
            return
        piece = rule.lead.word
        if not piece:  # The lead is some atoms times an identity.
            yield from self._contexts_of_identity(rule.poly.rows, target.word, rows, other_atoms)
            return
        for start in _occurrences(piece, target.word):
            yield self._context_in_word(target.word, start, start + len(piece), other_atoms)
        if other_atoms:  # The piece can also lie within one of the target's remaining atoms.
            yield from self._contexts_in_atoms(piece, target.word, rows, other_atoms)

    def _contexts_of_identity(self, size: Size, word: str, rows: Size, atoms: list[str]) -> Iterator[Context]:
        """Each context that turns the identity of this size into atoms·word, which has that many rows.

        This is for a rule whose lead has an empty word. An identity of size 1 is multiplied by atoms·word. Any other
        can stand wherever its size fits: before the word, after it, or between its letters and Kronecker products.
        """
        if size == ONE:
            yield tensoring(right=self.algebra.single(word, rows, atoms))
            return
        pieces = tokens(word)
        # Gap i lies after the first i pieces. An identity that stands there has the size gap_sizes[i].
        gap_sizes = [rows]
        for piece in pieces:
            _, columns = self.algebra.alphabet.shape(piece)
            gap_sizes.append(columns)
        for gap, gap_size in enumerate(gap_sizes):
            if gap_size == size:
                yield self.around("".join(pieces[:gap]), "".join(pieces[gap:]), atoms)

    def _context_in_word(self, word: str, start: int, end: int, atoms: Sequence[str]) -> Context:
        """The context that turns word[start:end] into atoms·word. The piece may lie in a Kronecker product."""
        opening = word.rfind("(", 0, start)
        is_in_brackets = opening > word.rfind(")", 0, start)
        if not is_in_brackets:
            return self.around(word[:start], word[end:], atoms)

        # From the inside out: the rest of the piece's own factor, the other factors, and the rest of the word.
        closing = word.index(")", end)
        *factors_before, prefix = word[opening + 1 : start].split("|")
        suffix, *factors_after = word[end:closing].split("|")
        # `around` multiplies by words on both sides, `tensoring` adds a Kronecker factor, and + applies them in turn.
        context = self.around(prefix, suffix)
        for factor in reversed(factors_before):
            context += tensoring(left=self.kronecker_factor(factor))
        for factor in factors_after:
            context += tensoring(right=self.kronecker_factor(factor))
        return context + self.around(word[:opening], word[closing + 1 :], atoms)

    def _contexts_in_atoms(self, piece: str, word: str, rows: Size, atoms: list[str]) -> Iterator[Context]:
        """Each context that turns the piece, a word that occurs within an atom or its transpose, into atoms·word.

        For the piece A and the atom xᵀAy, it is p ↦ xᵀpy, times the word and the other atoms.
        """
        for i, atom in enumerate(atoms):
            for reading in (atom, self.algebra.alphabet.transposed(atom)):
                for start in _occurrences(piece, reading):
                    cofactor = self.algebra.single(word, rows, atoms[:i] + atoms[i + 1 :])
                    completing = self.around(reading[:start], reading[start + len(piece) :])
                    yield completing + tensoring(right=cofactor)

    def around(self, prefix: str = "", suffix: str = "", atoms: Sequence[str] = ()) -> Context:
        """The context p ↦ atoms·(prefix·p·suffix), without the operations that would do nothing."""
        context: Context = ()
        if prefix or suffix:
            left = self.algebra.single(prefix) if prefix else None
            right = self.algebra.single(suffix) if suffix else None
            context = multiplying(left, right)
        if atoms:
            context += tensoring(left=self.algebra.scalar(atoms=atoms))
        return context

    def kronecker_factor(self, factor: str) -> Poly:
        """The polynomial of one of the factors in "(u|v)". There an identity is written as a letter of degree 0."""
        alphabet = self.algebra.alphabet
        if alphabet.degree(factor):
            return self.algebra.single(factor)
        size, _ = alphabet.shape(factor)
        return self.algebra.identity(size)
