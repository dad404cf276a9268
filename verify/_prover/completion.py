"""Completion: new rules from the overlaps of old ones, lowest degree first (Bergman, 1978; Mora, 1986)."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count

from .._terms.statement import ONE
from .algebra import Algebra, Context, Poly, Step, Zero
from .rewriting import Rewriter, Rule
from .words import tokens


class Contradiction(Exception):
    """The facts imply I = 0."""


class Completion(Rewriter):
    def __init__(self, algebra: Algebra, max_degree: int) -> None:
        super().__init__(algebra)
        self.truncated = False  # whether an overlap was left out for its degree
        self.revision = 0  # counts the rules that can change a word
        self._max_degree, self._order = max_degree, count()
        self._queue: list[tuple[int, int, tuple[Rule, ...], Callable[[], Zero]]] = []
        self._atoms: list[str] = []

    @property
    def next_degree(self) -> int | None:
        return self._queue[0][0] if self._queue else None

    def submit(self, zero: Zero, degree: int = 0) -> None:
        heapq.heappush(self._queue, (degree, next(self._order), (), lambda: zero))

    def _plan(self, degree: int, rules: tuple[Rule, ...], *contexts: Context) -> None:
        """Queue a multiple of one rule, or the difference of the multiples of two."""
        if degree > self._max_degree:
            self.truncated = True
            return
        signed = zip((1, -1), contexts, rules, strict=False)
        steps = [Step(sign, context, rule.zero) for sign, context, rule in signed]
        heapq.heappush(self._queue, (degree, next(self._order), rules, lambda: self.algebra.derived(steps)))

    def advance(self) -> bool:
        """Work off the next entry of the queue, and say whether it gave a rule."""
        _, _, parents, make = heapq.heappop(self._queue)
        if not all(parent.active for parent in parents):
            return False
        zero = make()
        rest, steps = self.reduce(zero.poly)
        if not rest.terms:
            return False
        lead = max(rest.terms)
        if not lead.word and not lead.atoms:
            raise Contradiction
        scale = 1 / rest.terms[lead]
        steps = [Step(scale, (), zero), *(step._replace(coefficient=-scale * step.coefficient) for step in steps)]
        self._adopt(Rule(Zero(self.algebra.sum([(scale, rest)]), steps), lead))
        return True

    def _adopt(self, rule: Rule) -> None:
        self.revision += bool(rule.lead.word) or rule.zero.poly.rows != ONE
        for old in self.rules:
            if self.match(old.lead, old.zero.poly.rows, [rule]):
                old.active = False
                self.submit(old.zero)
        self.rules = [old for old in self.rules if old.active] + [rule]
        self.submit(self.algebra.derived([Step(1, (("transpose", None, None),), rule.zero)]))
        for other in self.rules:
            self._overlap(rule, other)
            if other is not rule:
                self._overlap(other, rule)
        self._split_into_blocks(rule)
        for atom in self._atoms:
            self._close(rule, atom)
        self.note_atoms(rule.zero.poly)

    def _overlap(self, first: Rule, second: Rule) -> None:
        """Monomials that both rules can rewrite, where the second one starts within the first."""
        u, v, degree = first.lead.word, second.lead.word, self.algebra.alphabet.degree
        if not (u and v) and set(first.lead.atoms).isdisjoint(second.lead.atoms):
            return
        mine, theirs = Counter(first.lead.atoms), Counter(second.lead.atoms)
        for_first, for_second = list((theirs - mine).elements()), list((mine - theirs).elements())
        base = first.lead.degree + degree("".join(for_first))
        if for_first and v in u and (v or mine & theirs):
            target = self.algebra.monomial([*first.lead.atoms, *for_first], u)
            for context in self.contexts(second, target, first.zero.poly.rows):
                self._plan(base, (first, second), self.around("", "", for_first), context)
        start = 0
        for token in tokens(u):
            if v.startswith(u[start:]) and len(v) > len(u) - start and (start or for_second):
                tail = v[len(u) - start :]
                contexts = self.around("", tail, for_first), self.around(u[:start], "", for_second)
                self._plan(base + degree(tail), (first, second), *contexts)
            start += len(token)

    def _split_into_blocks(self, rule: Rule) -> None:
        """The overlaps with EᵢᵀEⱼ, which multiplication itself resolves."""
        alphabet, word = self.algebra.alphabet, rule.lead.word
        if word[-1:] in alphabet.siblings and alphabet.letters[word[-1]].transposed:
            for part in alphabet.siblings[word[-1]]:
                self._plan(rule.lead.degree, (rule,), self.around("", part))
        if word[:1] in alphabet.siblings and not alphabet.letters[word[0]].transposed:
            for part in alphabet.siblings[word[0]]:
                self._plan(rule.lead.degree, (rule,), self.around(alphabet.transposed(part), ""))

    def _close(self, rule: Rule, atom: str) -> None:
        """Where a rule leads with an outer product, complete its row or its column to the atom."""
        alphabet, word = self.algebra.alphabet, rule.lead.word
        halves = [] if "(" in word else alphabet.halves(word)
        if len(halves) == 2:
            column, row = halves
            if atom.startswith(row):
                self._plan(rule.lead.degree + len(atom) - len(row), (rule,), self.around("", atom[len(row) :]))
            if atom.endswith(column):
                self._plan(rule.lead.degree + len(atom) - len(column), (rule,), self.around(atom[: -len(column)], ""))

    def _readings(self, poly: Poly) -> Iterator[str]:
        for atom in sorted({atom for monomial in poly.terms for atom in monomial.atoms if len(atom) > 1}):
            yield from dict.fromkeys((atom, self.algebra.alphabet.transposed(atom)))

    def note_atoms(self, poly: Poly) -> None:
        for atom in self._readings(poly):
            if atom not in self._atoms:
                self._atoms.append(atom)
                for rule in self.rules:
                    self._close(rule, atom)

    def probe_atoms(self, poly: Poly) -> None:
        """Reduce each atom as a row times a column: an atom and its transpose can reduce differently."""
        for atom in self._readings(poly):
            steps = self.reduce(self.algebra.single(atom[1:]))[1]
            if steps and self.algebra.alphabet.shape(atom[1:])[0] != ONE:
                closed = [step._replace(context=step.context + self.around(atom[0], "")) for step in steps]
                zero = self.algebra.derived(closed)
                if self.reduce(zero.poly)[0].terms:
                    self.submit(zero)
