"""Completion: new rules from the overlaps of old ones, lowest degree first (Bergman, 1978; Mora, 1986).

A *derivation* is a polynomial with the reason why it is zero, and a *rule* is one that rewrites its *lead*, the largest
monomial. A monomial is a *word* of matrix letters times commuting 1×1 words, its *atoms*. An *overlap* is a monomial
that can be rewritten in two ways. The difference of the two results, the S-polynomial, is zero too, and what reduction
leaves of it is a new rule. This need never end, so overlaps wait in a queue by degree, and high ones are left out.
The *degree* of a monomial is the number of its letters, each counted with a weight. A *context* multiplies a rule by
further factors, as in p ↦ u p v, or transposes it. Within a word, a Kronecker product is written "(u|v)".

Multiplication itself applies two laws that no rule states, and a lead can overlap with these as well: EᵢᵀEⱼ is I or 0
for the *parts* Eᵢ of an identity, and a row times a column is taken out as an atom.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from .._terms.statement import ONE
from .algebra import TRANSPOSING, Algebra, Context, Derivation, Monomial, Poly, ProofSummand
from .rewriting import Rewriter, RewriteRule
from .words import tokens


class Contradiction(Exception):
    """The facts imply I = 0."""


class _QueueEntry(NamedTuple):
    """A derivation that waits to become a rule. Entries are taken by degree, and then in the order of arrival.

    ``derive`` works it out only when its turn comes. The ``parents`` are the rules from whose overlap it comes. It is
    dropped if one of them is no longer active, which means that a later rule has rewritten that parent's lead.
    """

    degree: int
    arrival: int
    parents: tuple[RewriteRule, ...]
    derive: Callable[[], Derivation]


def _missing_atoms(monomial: Monomial, other: Monomial) -> list[str]:
    """The atoms by which the monomial has to be multiplied so that it holds all those of the other."""
    missing = list(other.atoms)
    for atom in monomial.atoms:
        if atom in missing:
            missing.remove(atom)
    return missing


class Completion(Rewriter):
    """Rules that grow towards a Gröbner basis of what has been submitted, by one entry of the queue at a time.

    Attributes
    ----------
    truncated
        Whether an overlap was left out because its degree is above ``max_degree``.
    revision
        How many rules have been adopted that can change a word, and not only atoms. While this count stays the same,
        a word to which no rule applied need not be tried again.
    """

    def __init__(self, algebra: Algebra, max_degree: int) -> None:
        super().__init__(algebra)
        self.truncated = False
        self.revision = 0
        self._max_degree = max_degree
        self._arrivals = count()
        self._queue: list[_QueueEntry] = []
        self._noted_atoms: list[str] = []

    # The queue

    @property
    def next_degree(self) -> int | None:
        """The degree of the next entry of the queue, or None if the queue is empty."""
        return self._queue[0].degree if self._queue else None

    def submit(self, derivation: Derivation, degree: int = 0) -> None:
        """Queue a derivation. With the default degree it comes before all overlaps."""
        heapq.heappush(self._queue, _QueueEntry(degree, next(self._arrivals), (), lambda: derivation))

    def _queue_multiple(self, degree: int, rule: RewriteRule, context: Context) -> None:
        """Queue the rule in a context."""
        self._queue_sum(degree, (rule,), [ProofSummand(1, context, rule.derivation)])

    def _queue_difference(
        self, degree: int, first: RewriteRule, first_context: Context, second: RewriteRule, second_context: Context
    ) -> None:
        """Queue the S-polynomial of two rules, whose leads become the same monomial in these contexts."""
        summands = [
            ProofSummand(1, first_context, first.derivation),
            ProofSummand(-1, second_context, second.derivation),
        ]
        self._queue_sum(degree, (first, second), summands)

    def _queue_sum(self, degree: int, parents: tuple[RewriteRule, ...], summands: list[ProofSummand]) -> None:
        """Queue a sum of multiples of the parents, unless its degree is too high."""
        if degree > self._max_degree:
            self.truncated = True
            return
        entry = _QueueEntry(degree, next(self._arrivals), parents, lambda: self.algebra.derived(summands))
        heapq.heappush(self._queue, entry)

    def advance(self) -> bool:
        """Work off the next entry of the queue, and say whether it gave a rule. May raise `Contradiction`."""
        entry = heapq.heappop(self._queue)
        if not all(parent.active for parent in entry.parents):
            return False  # A later rule has replaced one of the rules from whose overlap the entry comes.
        derivation = entry.derive()
        remainder, subtracted = self.reduce(derivation.poly)
        if not remainder.terms:
            return False
        lead = remainder.lead
        if not lead.word and not lead.atoms:  # The remainder is a multiple of I, and not 0.
            raise Contradiction

        # The rule is the derivation less what reduction has subtracted, scaled so that its lead has the coefficient 1.
        scale = 1 / remainder.terms[lead]
        summands = [ProofSummand(scale, (), derivation)]
        summands += [ProofSummand(-scale * coefficient, context, source) for coefficient, context, source in subtracted]
        monic = Derivation(self.algebra.scaled(scale, remainder), summands)
        self._adopt(RewriteRule(monic, lead))
        return True

    def _adopt(self, rule: RewriteRule) -> None:
        """Add a rule, and queue its transpose and all its overlaps. Older rules whose leads it rewrites are retired."""
        # A 1×1 rule with an empty word rewrites only atoms. Any other rule can change a word.
        if rule.lead.word or rule.poly.rows != ONE:
            self.revision += 1
        self._retire_rules_reduced_by(rule)
        self.rules.append(rule)
        self.submit(self.algebra.derived([ProofSummand(1, TRANSPOSING, rule.derivation)]))
        for other in self.rules:
            self._queue_overlaps(rule, other)
            if other is not rule:
                self._queue_overlaps(other, rule)
        self._queue_overlaps_with_parts(rule)
        # The atoms of earlier polynomials can overlap with this rule, and its own atoms with any rule.
        for atom in self._noted_atoms:
            self._queue_overlaps_with_atom(rule, atom)
        self.note_atoms(rule.poly)

    def _retire_rules_reduced_by(self, rule: RewriteRule) -> None:
        """Send each rule whose lead the new one rewrites back to the queue, from where it returns reduced."""
        for old in self.rules:
            if self.match(old.lead, old.poly.rows, [rule]) is not None:
                old.active = False
                self.submit(old.derivation)
        self.rules = [old for old in self.rules if old.active]

    # Overlaps of two rules

    def _queue_overlaps(self, first: RewriteRule, second: RewriteRule) -> None:
        """Queue the overlaps in which the word of the second lead starts within that of the first.

        Each lead is multiplied by the atoms that only the other has. Where one lead divides the other outright there
        is nothing to queue: that is left to `_retire_rules_reduced_by`.
        """
        u = first.lead.word
        v = second.lead.word
        if v and v[0] not in u:
            return  # The word v cannot start within u.
        if not (u and v) and set(first.lead.atoms).isdisjoint(second.lead.atoms):
            return  # The leads can share neither a letter nor an atom.
        alphabet = self.algebra.alphabet
        first_lacks = _missing_atoms(first.lead, second.lead)
        second_lacks = _missing_atoms(second.lead, first.lead)
        degree = first.lead.degree + alphabet.degree("".join(first_lacks))

        # The word v lies wholly within u. If the first lead lacks no atom, the second divides it outright.
        if first_lacks and v in u:
            overlap = self.algebra.monomial([*first.lead.atoms, *first_lacks], u)
            for second_context in self.contexts(second, overlap, first.poly.rows):
                self._queue_difference(degree, first, self.around(atoms=first_lacks), second, second_context)

        # The word v starts at a letter or a bracket of u, and reaches beyond its end.
        # `around` gives the context p ↦ atoms·(prefix·p·suffix), which here turns each lead into the overlap.
        start = 0
        for token in tokens(u):
            shared = u[start:]
            first_divides_second = start == 0 and not second_lacks
            if v.startswith(shared) and len(v) > len(shared) and not first_divides_second:
                tail = v[len(shared) :]
                first_context = self.around(suffix=tail, atoms=first_lacks)
                second_context = self.around(prefix=u[:start], atoms=second_lacks)
                self._queue_difference(degree + alphabet.degree(tail), first, first_context, second, second_context)
            start += len(token)

    # Overlaps of a rule with the laws of multiplication

    def _queue_overlaps_with_parts(self, rule: RewriteRule) -> None:
        """Queue the blocks of a rule: its products with each Eⱼ if the lead ends in Eᵢᵀ, and likewise at the start."""
        alphabet = self.algebra.alphabet
        # ``siblings`` has the parts and their transposes as keys, and gives all parts of the same identity.
        last = rule.lead.word[-1:]
        if last in alphabet.siblings and alphabet.letters[last].transposed:
            for part in alphabet.siblings[last]:
                self._queue_multiple(rule.lead.degree, rule, self.around(suffix=part))
        first = rule.lead.word[:1]
        if first in alphabet.siblings and not alphabet.letters[first].transposed:
            for part in alphabet.siblings[first]:
                self._queue_multiple(rule.lead.degree, rule, self.around(prefix=alphabet.transposed(part)))

    def _queue_overlaps_with_atom(self, rule: RewriteRule, atom: str) -> None:
        """If the word of the lead is an outer product xyᵀ, queue the multiples of the rule in which the atom forms.

        For an atom yᵀv that is the rule times v, since xyᵀv = (yᵀv)x. For an atom uᵀx it is uᵀ times the rule.
        """
        if "(" in rule.lead.word:
            return  # An outer product holds no Kronecker product.
        halves = self.algebra.alphabet.halves(rule.lead.word)  # This is [x, yᵀ] for an outer product, or else [word].
        if len(halves) != 2:
            return
        column, row = halves
        if atom.startswith(row):
            suffix = atom.removeprefix(row)
            self._queue_multiple(rule.lead.degree + len(suffix), rule, self.around(suffix=suffix))
        if atom.endswith(column):
            prefix = atom.removesuffix(column)
            self._queue_multiple(rule.lead.degree + len(prefix), rule, self.around(prefix=prefix))

    def note_atoms(self, poly: Poly) -> None:
        """Queue the overlaps of this polynomial's atoms with all rules, and keep the atoms for the rules to come."""
        for atom in self._inner_products(poly):
            if atom not in self._noted_atoms:
                self._noted_atoms.append(atom)
                for rule in self.rules:
                    self._queue_overlaps_with_atom(rule, atom)

    def _inner_products(self, poly: Poly) -> Iterator[str]:
        """The atoms of the polynomial that are more than one letter, each followed by its transpose if that differs."""
        atoms = {atom for monomial in poly.terms for atom in monomial.atoms if len(atom) > 1}
        for atom in sorted(atoms):
            yield atom
            transpose = self.algebra.alphabet.transposed(atom)
            if transpose != atom:
                yield transpose

    def probe_atoms(self, poly: Poly) -> None:
        """Submit the new equations that come from rewriting within the atoms of the polynomial.

        Each atom, and its transpose, is read as xᵀv, where xᵀ is its first letter. If the rules reduce v to w, then
        xᵀv − xᵀw is zero. That is submitted unless it reduces to zero already.

        An atom is stored as the smaller of itself and its transpose. Rewriting the larger of the two can pass through
        atoms that are larger still, so ordinary reduction never starts on that way. An example is xᵀSTKTSx = 0, for
        symmetric S and T and a skew K.
        """
        for atom in self._inner_products(poly):
            row = atom[0]
            column = self.algebra.single(atom[1:])
            # These multiples of rules add up to v − w.
            subtracted = self.reduce(column).summands
            if subtracted and column.rows != ONE:
                times_row = self.around(prefix=row)
                summands = [summand._replace(context=summand.context + times_row) for summand in subtracted]
                derivation = self.algebra.derived(summands)
                if self.reduce(derivation.poly).remainder.terms:
                    self.submit(derivation)
