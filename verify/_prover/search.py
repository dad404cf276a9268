"""The search for a derivation of the goal lhs − rhs: a way to write it as a combination of the facts.

The *completion* turns the facts into rewriting rules, and has a queue of *overlaps* that give more, lowest degree
first. The *facts* are the assumptions and the equations that define inverses, square roots and the like. An overlap is
a product of letters to which two rules apply, so that their two results have to be equal. Its *degree* is the number of
its letters, each counted with a weight.

The search goes in *rounds*. Each makes an *attempt* to reduce the goal to zero, and if that fails lets the completion
adopt some more rules. What is reduced is a *target*: the goal, or a multiple of it that proves it just as well.

The first rounds have one target, the goal with its denominators cleared. A round is *late* if the queue holds nothing
of low degree any more. Late rounds bring in the other targets, and the *lemmas*, which cite axioms of the checker.
"""

from collections.abc import Iterator

from .._terms.statement import Statement
from .algebra import Algebra, Derivation, Poly
from .completion import Completion
from .expansion import Expansion
from .lemmas import Lemmas
from .targets import ProofTarget, cleared, invertible_multiples

_RULES_PER_ROUND = 20
"""A round ends after so many new rules, since those may be enough, and one degree can give very many."""

_LAST_EARLY_DEGREE = 8
"""Rounds are late beyond this degree. The facts of scalar inverses and roots wait in the queue until it is reached:
clearing denominators usually does their work, and far more cheaply."""


class Search:
    """The search for a proof of one statement. Any method may raise `Exhausted`, `Contradiction` or `Obstacle`."""

    def __init__(self, statement: Statement, deadline: float, max_degree: int) -> None:
        self.algebra = Algebra(deadline)
        self._expansion = Expansion(statement, self.algebra)
        self.completion = Completion(self.algebra, max_degree)
        self._lemmas = Lemmas(self._expansion, self.completion)
        self._late_rounds = 0

        for fact in self._expansion.facts:
            self.completion.submit(fact)
        # ``defined`` holds the inverses and roots. The facts of the scalar ones are not among ``facts``. They wait
        # until the last degree of the early rounds, since clearing denominators usually does their work more cheaply.
        for defined in self._expansion.defined:
            if defined.is_scalar:
                self.completion.submit(defined.scalar_fact, _LAST_EARLY_DEGREE)
        self.completion.note_atoms(self._expansion.goal)  # Rules can also overlap with its 1×1 products, such as xᵀAy.

        self._main_target = cleared(self.algebra, ProofTarget(self._expansion.goal), self._expansion.defined)
        self._targets = [self._main_target]
        # The laws of vecs give rules that keep their denominators, so with those the goal is tried as it is at once.
        self._tries_goal_early = bool(statement.having("vec")) and self._expansion.goal != self._main_target.poly
        if self._tries_goal_early:
            self._targets.append(ProofTarget(self._expansion.goal))

    @property
    def leftover(self) -> Poly:
        """What the rules have left of lhs − rhs, times its denominators."""
        return self._main_target.remainder

    def rounds(self) -> Iterator[Derivation | None]:
        """Yield None after each failed attempt, and at last the proof if there is one within the degree bound.

        The search ends without a proof when two rounds in a row have found nothing to do. One is not enough, since
        a late round can bring in targets that are yet to be tried, and the lemmas try harder the second time.
        """
        was_idle = False
        while True:
            proof = self._attempt()
            yield proof
            if proof is not None:
                return
            degree = self.completion.next_degree  # It is None if the queue is empty.
            if degree is None or degree > _LAST_EARLY_DEGREE:
                degree = self._widen()  # A late round. None says that it found nothing to work off either.
            if degree is not None:
                self._complete_up_to(degree)
            elif was_idle:
                return
            was_idle = degree is None

    def _attempt(self) -> Derivation | None:
        """A derivation of the goal by the present rules and the laws of traces and vecs, or None if those fail."""
        # The laws can give new rules, which can reduce the targets further. So the two alternate while rules change.
        while True:
            for target in self._targets:
                proof = target.attempt(self.completion)
                if proof is not None:
                    return proof
            # The revision counts the rules adopted so far that can change a matrix product.
            revision = self.completion.revision
            has_learned = self._lemmas.linear.apply([target.remainder for target in self._targets])
            if not has_learned and revision == self.completion.revision:
                return None

    def _widen(self) -> int | None:
        """Do the extra work of a late round, and return the degree up to which to work off the queue next.

        That is 0 if the lemmas have found something, and otherwise None if the queue is empty.
        """
        is_queue_empty = self.completion.next_degree is None
        self.completion.probe_atoms(self.leftover)  # It looks inside 1×1 products such as xᵀAy for further rules.
        self._late_rounds += 1
        if self._late_rounds == 1:
            self._targets += self._other_targets()

        # While rules keep coming, lemmas are sought ever more rarely: in the late rounds 2, 4, 8 and so on.
        is_turn_of_lemmas = self._late_rounds > 1 and self._late_rounds.bit_count() == 1
        if (is_queue_empty or is_turn_of_lemmas) and self._lemmas.seek(self.leftover):
            return 0  # What they found is tried before any further overlap.
        return self.completion.next_degree

    def _other_targets(self) -> list[ProofTarget]:
        """The goal with its denominators, if it has any, and its products with invertible matrices.

        The goal is worth trying as it is, since an assumption with the same denominators reduces it at once. For the
        cleared goal, the completion would first have to find further rules.
        """
        goal = self._expansion.goal
        defined_letters = self._expansion.defined
        targets = []
        if goal != self._main_target.poly and not self._tries_goal_early:
            targets.append(ProofTarget(goal))
        for multiple in invertible_multiples(self.algebra, goal, defined_letters):
            targets.append(cleared(self.algebra, multiple, defined_letters))
        return targets

    def _complete_up_to(self, degree: int) -> None:
        """Work off the queue up to this degree, or until the round has its number of new rules."""
        new_rules = 0
        while new_rules < _RULES_PER_ROUND:
            next_degree = self.completion.next_degree
            if next_degree is None or next_degree > degree:
                return
            if self.completion.advance():  # It works off one entry, and says whether that gave a rule.
                new_rules += 1

    def look_for_contradiction(self, entries: int) -> None:
        """Work off so many more entries of the queue, to see whether I = 0 follows, which raises `Contradiction`."""
        for _ in range(entries):
            if self.completion.next_degree is None:
                return
            self.completion.advance()
