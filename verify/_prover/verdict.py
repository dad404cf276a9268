"""The verdict on a statement, from two searches that take turns: one for a proof, and one for a counterexample.

The search for a proof goes in *rounds*, and ends with a *certificate* that the checker has accepted. The other search
makes *attempts* at an *instance*: exact values for all sizes and letters at which the assumptions hold. An attempt that
fails gives None. An instance at which the two sides differ is a *counterexample*. The first instance of any kind is the
*witness*, which shows that a proof is not vacuous. An *obstacle* is the reason why no proof was found.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal, TypeAlias

import sympy
from flint import fmpq

from .._terms.building import Unsupported
from .._terms.description import describe
from .._terms.evaluation import Instance
from .._terms.instances import LARGEST_SIZE, Sampler, as_sympy
from .._terms.numbers import Surd, ball
from .._terms.statement import Statement
from .._terms.translate import Translation
from .algebra import Exhausted
from .certificate import Certificate, CertificateError, certified
from .completion import Contradiction
from .emission import certificate_steps, leftover_text
from .expansion import Obstacle
from .search import Search

ExactValues: TypeAlias = dict[sympy.Symbol | sympy.MatrixSymbol, int | sympy.Expr | sympy.ImmutableMatrix]
"""An instance as the user sees it: the value of each size, scalar and matrix, under its sympy symbol."""

SECONDS = 10.0
"""The default bound on the time of the search for a proof."""

MAX_DEGREE = 30
"""The default bound on the degree, roughly the number of matrix factors, of the products from which the search for a
proof derives new equations."""

# Most true identities are proved in a few rounds, and most false ones refuted in a few attempts. So each search gets
# a short turn before the other gets a long one. A share is a part of the bound on the time.
_FIRST_ROUNDS = 6
_FIRST_SHARE = 0.05
_FIRST_ATTEMPTS = 100
_SECOND_SHARE = 0.1
_INSTANCE_SHARE = 0.5  # for each turn of the search for instances
_WITNESS_ATTEMPTS = 300  # after a proof in the first rounds
_LEFTOVER_SHARE = 0.02  # after a counterexample, when the rounds only serve to show which terms are left over

# A proof without a witness is followed by a short search for a contradiction among the assumptions.
_CONTRADICTION_ENTRIES = 400  # candidates for new equations that it works off
_CONTRADICTION_SHARE = 0.25
_CONTRADICTORY = "the assumptions contradict each other, or an inverse cannot exist"

_DIGITS_SHOWN = 8
"""An irrational value in a counterexample is printed to so many digits."""


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `prove` returns. It is true only if the status is "proved", and ``str`` explains it.

    Attributes
    ----------
    status : "proved", "refuted" or "undecided"
    certificate : Certificate or None
        The proof, which the checker has accepted.
    counterexample : dict or None
        An exact value for each size, matrix and scalar symbol, where the assumptions hold and the sides differ.
    witness : dict or None
        Exact values in the same form, at which the assumptions hold. A proof without one may be vacuous.
    reason : str
        Why it is undecided, or where the sides differ.
    leftover : str
        The terms of lhs − rhs that the search could not remove.
    """

    status: Literal["proved", "refuted", "undecided"]
    certificate: Certificate | None = None
    counterexample: ExactValues | None = None
    witness: ExactValues | None = None
    reason: str = ""
    leftover: str = ""
    _statement: Statement | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        return f"<verdict: {self.status}>"

    def __str__(self) -> str:
        identity, *conditions = describe(self._statement) if self._statement else ["the statement"]
        indented_findings = [f"  {line}" for line in findings(self)]
        return "\n".join([f"{self.status}: {identity}", *conditions, *indented_findings])


# Verdicts in words


def instance_text(values: ExactValues) -> dict[str, str]:
    """The values of an instance as text, by the names of their symbols. If two share a name, the later gets a ′."""
    texts: dict[str, str] = {}
    for symbol, value in values.items():
        name = str(symbol.name)
        while name in texts:
            name += "′"
        texts[name] = str(value.tolist() if isinstance(value, sympy.MatrixBase) else value)
    return texts


def may_be_vacuous(verdict: Verdict) -> bool:
    """Whether the verdict is a proof under conditions, and no instance that meets them is known."""
    statement = verdict._statement
    if verdict.status != "proved" or verdict.witness is not None or statement is None:
        return False
    return bool(statement.assumptions or statement.positive or statement.having("inverse", "sqrt", "differential"))


def findings(verdict: Verdict) -> list[str]:
    """The lines that a verdict prints below its statement. A proof that needs no caution has none."""
    lines = []
    if verdict.leftover:
        lines.append(f"terms left over: {verdict.leftover}")
    if verdict.counterexample is not None:
        equations = [f"{name} = {text}" for name, text in instance_text(verdict.counterexample).items()]
        values = ", ".join(equations) if equations else "there are no symbols"
        lines.append(f"counterexample: {values}")
    if verdict._statement and verdict._statement.trivial:
        lines.append(
            "the sides were identical before the proof; if sympy simplified them, write them in verify.language"
        )
    if may_be_vacuous(verdict):
        lines.append("no instance of the assumptions was found, so the proof may be vacuous")
    if verdict.reason:
        lines.append(verdict.reason)
    return lines


def _largest_difference_text(counterexample: Instance) -> str:
    """The words that say in which entry the two sides differ most, and what their values are there."""
    left = counterexample[counterexample.statement.lhs]
    right = counterexample[counterexample.statement.rhs]
    # An entry is exact, and may hold square roots. `ball` encloses it in an interval, whose midpoint can be compared.
    distances = [abs(ball(first - second)).mid() for first, second in zip(left.flat, right.flat, strict=True)]
    farthest = max(range(left.size), key=lambda position: distances[position])
    row, column = divmod(farthest, left.shape[1])
    subject = f"entry [{row}, {column}]" if left.size > 1 else "the value"
    left_text = _number_text(left[row, column])
    right_text = _number_text(right[row, column])
    return f"there {subject} is {left_text} on the left and {right_text} on the right"


def _number_text(number: fmpq | Surd) -> str:
    """A rational number in full, or the first digits of one that holds roots."""
    if isinstance(number, Surd):
        return f"about {ball(number).str(_DIGITS_SHOWN, radius=False)}"
    return str(number)


# Deciding


class _Decision:
    """The two searches on one statement. Each can be given a turn, and goes on where its last turn ended."""

    def __init__(self, translation: Translation, seconds: float, max_degree: int) -> None:
        self.certificate: Certificate | None = None
        self.witness: Instance | None = None
        self.counterexample: Instance | None = None
        self._translation = translation
        self._statement = translation.statement
        self._seconds = seconds
        self._max_degree = max_degree
        self._obstacle = translation.obstacle
        self._search: Search | None = None
        self._deadline = time.monotonic() + seconds
        self._rounds = self._proof_rounds()

    def seek_proof(self, rounds: int | None = None, share: float = 1.0) -> None:
        """Give the search for a proof a turn of at most so many rounds; None sets no limit on them.

        No round starts after that share of the bound on the time. One that has started may use the whole bound,
        since a search that is cut off within a round cannot be resumed.
        """
        now = time.monotonic()
        self._deadline = now + self._seconds
        end_of_turn = now + share * self._seconds
        for _ in islice(self._rounds, rounds):
            if time.monotonic() > end_of_turn:
                return

    def _proof_rounds(self) -> Iterator[None]:
        """Search for a proof, with a pause after each failed round, until there is a certificate or an obstacle."""
        if self._obstacle:  # The statement holds something that the prover has no rules for.
            return
        try:
            search = Search(self._statement, self._deadline, self._max_degree)
            self._search = search
            for proof in search.rounds():
                if proof is not None:
                    steps = certificate_steps(self._statement, search.algebra.alphabet, proof)
                    self.certificate = certified(self._statement, steps)
                    return
                yield
                search.algebra.deadline = self._deadline  # A new turn may have begun.
            if search.completion.truncated:  # It has left out a product whose degree is above the bound.
                self._obstacle = f"no proof was found up to degree {self._max_degree}"
            else:
                self._obstacle = "no proof was found by the prover's rules"
        except Exhausted as bound:
            self._obstacle = f"no proof was found before {bound}"
        except Obstacle as obstacle:
            self._obstacle = str(obstacle)
        except Contradiction:
            self._obstacle = _CONTRADICTORY
        except CertificateError as error:
            self._obstacle = f"the checker rejected what the search found, for {error.__cause__}"

    def seek_instances(self, attempts: Iterable[Instance | None], until_witness: bool = False) -> None:
        """Go through the attempts until a counterexample is known, or a witness if that is enough, or time is up."""
        end_of_turn = time.monotonic() + _INSTANCE_SHARE * self._seconds
        for instance in attempts:
            if instance is not None:
                if self.witness is None:
                    self.witness = instance
                if instance.holds() is False:  # None would say that it cannot be told.
                    self.counterexample = instance
            has_enough = self.counterexample is not None or (until_witness and self.witness is not None)
            if has_enough or time.monotonic() > end_of_turn:
                return

    def verdict(self) -> Verdict:
        """The verdict from what the two searches have found."""
        symbols = self._translation.symbols
        witness = None if self.witness is None else as_sympy(self.witness, symbols)
        # Each verdict below is a copy of this one with some fields replaced.
        undecided = Verdict("undecided", witness=witness, _statement=self._statement)
        if self.certificate is not None and self.counterexample is None:
            # Contradictory assumptions prove anything. A witness rules them out; without one they are looked for.
            if witness is None and self._finds_contradiction():
                return replace(undecided, reason=_CONTRADICTORY)
            return replace(undecided, status="proved", certificate=self.certificate)

        undecided = replace(undecided, leftover=self._leftover_text())
        if self.counterexample is None:
            return replace(undecided, reason=self._why_undecided())
        if self._translation.lost_assumption:  # The counterexample may break the assumption that was meant.
            remedy = "to say that A is invertible, assume (A.I, A.I)"
            return replace(undecided, reason=f"sympy has turned an assumption into I = I; {remedy}")
        counterexample = as_sympy(self.counterexample, symbols)
        reason = _largest_difference_text(self.counterexample)
        return replace(undecided, status="refuted", counterexample=counterexample, reason=reason)

    def _finds_contradiction(self) -> bool:
        """Whether the search that gave the proof derives I = 0 when it goes on for a short while."""
        assert self._search is not None
        self._search.algebra.deadline = time.monotonic() + _CONTRADICTION_SHARE * self._seconds
        try:
            self._search.look_for_contradiction(_CONTRADICTION_ENTRIES)
        except Contradiction:
            return True
        except Exhausted:
            pass
        return False

    def _leftover_text(self) -> str:
        """The terms of lhs − rhs that the search for a proof has not removed, in print. There may be none."""
        if self._search is None or not self._search.leftover.terms:
            return ""
        return leftover_text(self._statement, self._search.algebra.alphabet, self._search.leftover)

    def _why_undecided(self) -> str:
        """The words that say how each of the two searches failed."""
        obstacle = self._obstacle if self._obstacle else "no proof was found before the time ran out"
        missing = "no instance of the assumptions" if self.witness is None else "no counterexample"
        return f"{obstacle}; {missing} was found at sizes up to {LARGEST_SIZE}"


def decide(
    translation: Translation, instances: Iterable[Instance | None] | None, seconds: float, max_degree: int
) -> Verdict:
    """The verdict on a statement that has been translated from sympy.

    With ``instances``, those are tried before the search for a proof, and no others are drawn. ``seconds`` bounds each
    turn of a search, and ``max_degree`` is as in `MAX_DEGREE`.
    """
    decision = _Decision(translation, seconds, max_degree)
    if instances is None:
        _take_turns(decision, Sampler(translation.statement, translation.symbols).attempts())
    else:
        decision.seek_instances(instances)
        if decision.counterexample is None:
            decision.seek_proof()
        else:
            # The statement is refuted. A few rounds still show which terms of lhs − rhs are left over.
            decision.seek_proof(rounds=_FIRST_ROUNDS, share=_LEFTOVER_SHARE)
    return decision.verdict()


def _take_turns(decision: _Decision, attempts: Iterator[Instance | None]) -> None:
    """Give the two searches ever longer turns, up to three each, with instances from these attempts."""
    decision.seek_proof(rounds=_FIRST_ROUNDS, share=_FIRST_SHARE)
    if decision.certificate is not None:
        decision.seek_instances(islice(attempts, _WITNESS_ATTEMPTS), until_witness=True)
        return
    decision.seek_instances(islice(attempts, _FIRST_ATTEMPTS))
    for share in (_SECOND_SHARE, 1.0):  # The last turn may take the whole bound on the time.
        if decision.counterexample is not None:
            return
        decision.seek_proof(share=share)
        decision.seek_instances(attempts, until_witness=decision.certificate is not None)


def or_undecided(deciding: Callable[[], Verdict]) -> Verdict:
    """The verdict that the function gives, or an undecided one if its statement cannot be translated."""
    try:
        return deciding()
    except Unsupported as construct:
        return Verdict("undecided", reason=str(construct))
    except RecursionError:
        return Verdict("undecided", reason="the expression is nested too deeply")
