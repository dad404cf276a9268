"""The search for a combination of the facts that equals the goal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from .._terms.statement import Statement
from .algebra import Algebra, Poly, Step, Zero
from .completion import Completion
from .expansion import Defined, Expansion
from .lemmas import Lemmas

_RULES_BETWEEN_ATTEMPTS = 20
_SCALAR_FACTS_WAIT = 8  # Clearing denominators usually does their work, and far more cheaply.


@dataclass
class _Target:
    """A polynomial whose proof gives one of the goal. It is always ``rest`` plus the sum of ``steps``."""

    poly: Poly
    rest: Poly
    finish: Callable[[Zero], Zero]
    steps: list[Step] = field(default_factory=list)


class Search:
    """Raises `Exhausted`, `Contradiction` or `Obstacle` from any of its methods."""

    def __init__(self, statement: Statement, deadline: float, max_degree: int) -> None:
        self.algebra = Algebra(deadline)
        self._expansion = expansion = Expansion(statement, self.algebra)
        self.completion = Completion(self.algebra, max_degree)
        self._lemmas = Lemmas(expansion, self.completion)
        for fact in expansion.facts:
            self.completion.submit(fact)
        for defined in expansion.defined:
            if defined.scalar:
                self.completion.submit(defined.facts[0], _SCALAR_FACTS_WAIT)
        goal = _Target(expansion.goal, expansion.goal, lambda zero: zero)
        self.completion.note_atoms(goal.poly)
        self._targets = [self._cleared(goal)]
        self._later = self._variants(goal)

    @property
    def leftover(self) -> Poly:
        """What is left of lhs − rhs, times its denominators."""
        return self._targets[0].rest

    def _cleared(self, target: _Target) -> _Target:
        """The target without scalar inverses and squares of roots, of which the latest goes first."""
        for defined in reversed(self._expansion.defined):
            if defined.scalar:
                target = self._eliminate(target, defined)
        return target

    def _eliminate(self, target: _Target, defined: Defined) -> _Target:
        algebra, poly = self.algebra, target.poly
        (letter,) = next(iter(defined.letter.terms)).atoms
        by_power: dict[int, Poly] = {}
        for monomial, value in poly.terms.items():
            others = algebra.monomial((atom for atom in monomial.atoms if atom != letter), monomial.word)
            by_power.setdefault(monomial.atoms.count(letter), poly._replace(terms={})).terms[others] = value
        top, inverse = max(by_power, default=0), defined.op == "inverse"
        if top < 2 - inverse:
            return target

        def times(part: Poly, of_letter: int, of_argument: int) -> Poly:
            for _ in range(of_argument):
                part = algebra.kron(defined.argument, part)
            return algebra.kron(algebra.single("", atoms=[letter] * of_letter), part)

        # With t the letter and p its argument, poly = t^shift·new + (the fact of t)·quotient.
        if inverse:
            new = algebra.sum((1, times(part, 0, top - i)) for i, part in by_power.items())
            quotient = [(-1, times(part, i + j, j)) for i, part in by_power.items() for j in range(top - i)]
        else:
            new = algebra.sum((1, times(part, i % 2, i // 2)) for i, part in by_power.items())
            quotient = [(1, times(part, i - 2 * j - 2, j)) for i, part in by_power.items() for j in range(i // 2)]

        def finish(zero: Zero) -> Zero:
            steps = [Step(1, self.completion.around("", "", [letter] * (top * inverse)), zero)]
            if quotient:
                steps.append(Step(1, (("kron", None, algebra.sum(quotient)),), defined.facts[0]))
            return target.finish(Zero(poly, steps))

        return _Target(new, new, finish)

    def _cancelled(self, goal: _Target, defined: Defined, on_left: bool) -> _Target:
        """The goal times an invertible X: goal = X⁻¹(X·goal) − (X⁻¹X − I)·goal, or the mirror image."""

        def beside(factor: Poly, left: bool) -> tuple[tuple[str, Poly | None, Poly | None]]:
            return (("mul", factor, None),) if left else (("mul", None, factor),)

        def finish(zero: Zero) -> Zero:
            fact = Step(-1, beside(goal.poly, not on_left), defined.facts[not on_left])
            return Zero(goal.poly, [Step(1, beside(defined.letter, on_left), zero), fact])

        product = self.algebra.placed(goal.poly, beside(defined.argument, on_left))
        return self._cleared(_Target(product, product, finish))

    def _variants(self, goal: _Target) -> Iterator[_Target]:
        if self._targets[0] is not goal:
            yield goal
        for defined in self._expansion.defined:
            if defined.op == "inverse" and not defined.scalar:
                for on_left, size in ((True, goal.poly.rows), (False, goal.poly.columns)):
                    if size == defined.letter.rows:
                        yield self._cancelled(goal, defined, on_left)

    def _attempt(self) -> Zero | None:
        while True:
            for target in self._targets:
                target.rest, steps = self.completion.reduce(target.rest)
                target.steps += steps
                if not target.rest.terms:
                    return target.finish(Zero(target.poly, target.steps))
            revision = self.completion.revision
            news = self._lemmas.linear.apply([target.rest for target in self._targets])
            if not news and revision == self.completion.revision:
                return None

    def rounds(self) -> Iterator[Zero | None]:
        """None after each failed attempt, and at last the proof if there is one within the degree bound."""
        completion, stalled, late = self.completion, False, 0
        while not (proof := self._attempt()):
            yield None
            level, found, news = completion.next_degree, 0, False
            if level is None or level > _SCALAR_FACTS_WAIT:
                completion.probe_atoms(self.leftover)
                self._targets += self._later
                late += 1
                if level is None or (late > 1 and late.bit_count() == 1):  # ever more rarely while rules keep coming
                    news = self._lemmas.seek(self.leftover)
                level = 0 if news else completion.next_degree
            if level is None and stalled:
                return
            stalled = level is None
            while (degree := completion.next_degree) is not None and degree <= (level or 0):
                found += completion.advance()
                if found == _RULES_BETWEEN_ATTEMPTS:
                    break
        yield proof

    def look_for_contradiction(self, entries: int) -> None:
        for _ in range(entries):
            if self.completion.next_degree is None:
                return
            self.completion.advance()
