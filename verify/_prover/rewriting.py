"""Rules that replace a leading monomial by smaller ones, and reduction by them."""

from bisect import insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._terms.statement import ONE, Size
from .algebra import Algebra, Context, Monomial, Poly, Step, Zero
from .words import tokens


@dataclass(eq=False)
class Rule:
    zero: Zero
    lead: Monomial
    active: bool = True


def without(atoms: Sequence[str], removed: Sequence[str]) -> list[str] | None:
    """The atoms that are left; None if one of those to remove is missing."""
    rest = list(atoms)
    for atom in removed:
        if atom not in rest:
            return None
        rest.remove(atom)
    return rest


def occurrences(piece: str, word: str) -> Iterator[int]:
    start = word.find(piece)
    while start >= 0:
        yield start
        start = word.find(piece, start + 1)


class Rewriter:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.rules: list[Rule] = []

    def around(self, left: str, right: str, atoms: Sequence[str] = ()) -> Context:
        """The context that puts words on both sides and multiplies by atoms."""
        single = self.algebra.single
        beside = [("mul", single(left) if left else None, single(right) if right else None)] if left or right else []
        return (*beside, *([("kron", single("", atoms=atoms), None)] if atoms else []))

    def kronecker_factor(self, text: str) -> Poly:
        """One of the factors in "(u|v)", which may be the filler for an identity."""
        alphabet = self.algebra.alphabet
        return self.algebra.single(text if alphabet.degree(text) else "", alphabet.shape(text)[0])

    def _inside(self, word: str, start: int, end: int, atoms: Sequence[str]) -> Context:
        opening = word.rfind("(", 0, start)
        if opening <= word.rfind(")", 0, start):
            return self.around(word[:start], word[end:], atoms)
        closing, factor = word.index(")", end), self.kronecker_factor
        *before, left = word[opening + 1 : start].split("|")
        right, *after = word[end:closing].split("|")
        return (
            *self.around(left, right),
            *(("kron", factor(text), None) for text in reversed(before)),
            *(("kron", None, factor(text)) for text in after),
            *self.around(word[:opening], word[closing + 1 :], atoms),
        )

    def contexts(self, rule: Rule, target: Monomial, rows: Size) -> Iterator[Context]:
        """Each way to extend the leading monomial of the rule to the target, which has that many rows."""
        alphabet, piece, word = self.algebra.alphabet, rule.lead.word, target.word
        rest = without(target.atoms, rule.lead.atoms)
        if rest is None:
            return
        if not piece:
            size, parts = rule.zero.poly.rows, tokens(word)
            if size == ONE:
                yield (("kron", None, self.algebra.single(word, rows, rest)),)
            for i, inner in enumerate([rows, *(alphabet.shape(part)[1] for part in parts)]):
                if inner == size != ONE:
                    yield self.around("".join(parts[:i]), "".join(parts[i:]), rest)
            return
        for start in occurrences(piece, word):
            yield self._inside(word, start, start + len(piece), rest)
        for i, atom in enumerate(rest):
            for reading in (atom, alphabet.transposed(atom)):
                for start in occurrences(piece, reading):
                    others = self.algebra.single(word, rows, rest[:i] + rest[i + 1 :])
                    yield (*self.around(reading[:start], reading[start + len(piece) :]), ("kron", None, others))

    def match(self, target: Monomial, rows: Size, rules: list[Rule]) -> tuple[Rule, Context, Poly] | None:
        """A multiple of a rule whose largest monomial is the target.

        Atoms can upset the order of monomials, so each multiple is tested. That makes reduction terminate.
        """
        text = ",".join((target.word, *target.atoms, *map(self.algebra.alphabet.transposed, target.atoms)))
        for rule in rules:
            if rule.lead.word in text and (not rule.lead.atoms or rule.lead.atoms[0] in target.atoms):
                for context in self.contexts(rule, target, rows):
                    multiple = self.algebra.placed(rule.zero.poly, context)
                    if multiple.terms and max(multiple.terms) == target:
                        return rule, context, multiple
        return None

    def reduce(self, poly: Poly) -> tuple[Poly, list[Step]]:
        """What no rule changes any more, and the steps that add up to the difference."""
        terms: dict[Monomial, Any] = dict(poly.terms)
        waiting, rest, steps = sorted(terms), dict[Monomial, Any](), []
        while waiting:
            self.algebra.check_time()
            target = waiting.pop()
            value = terms.pop(target)
            found = self.match(target, poly.rows, self.rules) if value else None
            if found is None:
                rest |= {target: value} if value else {}
                continue
            rule, context, multiple = found
            value /= multiple.terms[target]
            steps.append(Step(value, context, rule.zero))
            for monomial, coefficient in multiple.terms.items():
                if monomial != target:
                    if monomial not in terms:
                        insort(waiting, monomial)
                    terms[monomial] = terms.get(monomial, 0) - value * coefficient
        return Poly(poly.rows, poly.columns, rest), steps
