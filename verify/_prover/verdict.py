"""The verdict on a statement: the search for a proof and that for a counterexample, and their result."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from .._terms.description import describe
from .._terms.evaluation import Instance
from .._terms.instances import LARGEST_SIZE, Sampler, as_sympy
from .._terms.numbers import Surd, ball
from .._terms.statement import Statement
from .._terms.translate import Translation, Unsupported
from .algebra import Exhausted
from .certificate import Certificate, CertificateError, certified
from .completion import Contradiction
from .emission import certificate_steps, leftover_text
from .expansion import Obstacle
from .search import Search

SECONDS, MAX_DEGREE = 10.0, 30
_FIRST_ROUNDS = 6
_WITNESS_ATTEMPTS = 300
_CONTRADICTION_ENTRIES = 400


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `prove` returns. It is true only if the status is "proved", and ``str`` explains it.

    Attributes
    ----------
    status : "proved", "refuted" or "undecided"
    certificate : Certificate or None
    counterexample : dict or None
        An exact value for each size, matrix and scalar symbol, where the assumptions hold and the sides differ.
    witness : dict or None
        Like that, an instance on which the assumptions hold. A proof without one may be vacuous.
    reason : str
        Why it is undecided, or where the sides differ.
    leftover : str
        The terms of lhs − rhs that the search could not remove.
    """

    status: str
    certificate: Certificate | None = None
    counterexample: dict[Any, Any] | None = None
    witness: dict[Any, Any] | None = None
    reason: str = ""
    leftover: str = ""
    _statement: Statement | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __repr__(self) -> str:
        return f"<verdict: {self.status}>"

    def __str__(self) -> str:
        identity, *conditions = describe(self._statement) if self._statement else ["the statement"]
        return "\n".join([f"{self.status}: {identity}", *conditions, *(f"  {line}" for line in findings(self))])


def instance_text(values: dict[Any, Any]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for symbol, value in values.items():
        name = str(symbol.name)
        while name in texts:
            name += "′"
        texts[name] = str(value.tolist() if getattr(value, "is_Matrix", False) else value)
    return texts


def may_be_vacuous(verdict: Verdict) -> bool:
    statement = verdict._statement
    conditional = statement is not None and (
        statement.assumptions or statement.positive or statement.having("inverse", "sqrt", "differential")
    )
    return bool(verdict and conditional and verdict.witness is None)


def findings(verdict: Verdict) -> list[str]:
    lines = [f"terms left over: {verdict.leftover}"] if verdict.leftover else []
    if verdict.counterexample is not None:
        values = ", ".join(f"{name} = {text}" for name, text in instance_text(verdict.counterexample).items())
        lines.append(f"counterexample: {values or 'there are no symbols'}")
    if verdict._statement and verdict._statement.trivial:
        lines.append(
            "the sides were identical before the proof; if sympy simplified them, write them in verify.language"
        )
    if may_be_vacuous(verdict):
        lines.append("no instance of the assumptions was found, so the proof may be vacuous")
    return lines + [verdict.reason] * bool(verdict.reason)


def _difference(instance: Instance) -> str:
    left, right = instance[instance.statement.lhs], instance[instance.statement.rhs]
    place = divmod(
        int(max(range(left.size), key=lambda i: abs(ball(left.flat[i] - right.flat[i])).mid())), left.shape[1]
    )
    first, second = (
        f"about {ball(value).str(8, radius=False)}" if isinstance(value, Surd) else str(value)
        for value in (left[place], right[place])
    )
    where = f"entry {list(place)} is" if left.size > 1 else "the value is"
    return f"there {where} {first} on the left and {second} on the right"


class _Decision:
    """The search for a proof and that for a counterexample, which take turns."""

    def __init__(self, translation: Translation, seconds: float, max_degree: int) -> None:
        self._statement, self._symbols = translation.statement, translation.symbols
        self._seconds, self._max_degree, self._lost_assumption = seconds, max_degree, translation.lost_assumption
        self._search: Search | None = None
        self._obstacle = translation.obstacle
        self.certificate: Certificate | None = None
        self.witness: Instance | None = None
        self.counterexample: Instance | None = None
        self._deadline = time.monotonic() + seconds
        self._rounds = self._proof_rounds()

    def _proof_rounds(self) -> Iterator[None]:
        if self._obstacle:
            return
        try:
            self._search = search = Search(self._statement, self._deadline, self._max_degree)
            for proof in search.rounds():
                if proof:
                    steps = certificate_steps(self._statement, search.algebra.alphabet, proof)
                    self.certificate = certified(self._statement, steps)
                    return
                yield
                search.algebra.deadline = self._deadline
            bound = f"up to degree {self._max_degree}" if search.completion.truncated else "by the prover's rules"
            self._obstacle = f"no proof was found {bound}"
        except Exhausted as bound:
            self._obstacle = f"no proof was found before {bound}"
        except Obstacle as obstacle:
            self._obstacle = str(obstacle)
        except Contradiction:
            self._obstacle = "the assumptions contradict each other, or an inverse cannot exist"
        except CertificateError as error:
            self._obstacle = f"the checker rejected what the search found, for {error.__cause__}"

    def seek_proof(self, rounds: int | None, share: float) -> None:
        """Go on for so many rounds, and start no further one after that share of the time."""
        self._deadline, pause = time.monotonic() + self._seconds, time.monotonic() + share * self._seconds
        for _ in islice(self._rounds, rounds):
            if time.monotonic() > pause:
                return

    def seek_instances(self, attempts: Iterable[Instance | None], until_witness: bool = False) -> None:
        deadline = time.monotonic() + self._seconds / 2
        for instance in attempts:
            self.witness = self.witness or instance
            if instance and instance.holds() is False:
                self.counterexample = instance
            if self.counterexample or (until_witness and self.witness) or time.monotonic() > deadline:
                return

    def _contradictory(self) -> bool:
        assert self._search is not None
        self._search.algebra.deadline = time.monotonic() + self._seconds / 4
        try:
            with suppress(Exhausted):
                self._search.look_for_contradiction(_CONTRADICTION_ENTRIES)
        except Contradiction:
            return True
        return False

    def verdict(self) -> Verdict:
        witness = as_sympy(self.witness, self._symbols) if self.witness else None
        verdict = Verdict("undecided", witness=witness, _statement=self._statement)
        if self.certificate and not self.counterexample:
            if witness is None and self._contradictory():
                return replace(verdict, reason="the assumptions contradict each other, or an inverse cannot exist")
            return replace(verdict, status="proved", certificate=self.certificate)
        if self._search and self._search.leftover.terms:
            leftover = leftover_text(self._statement, self._search.algebra.alphabet, self._search.leftover)
            verdict = replace(verdict, leftover=leftover)
        if self.counterexample and self._lost_assumption:
            remedy = "to say that A is invertible, assume (A.I, A.I)"
            return replace(verdict, reason=f"sympy has turned an assumption into I = I; {remedy}")
        if self.counterexample:
            values = as_sympy(self.counterexample, self._symbols)
            return replace(verdict, status="refuted", counterexample=values, reason=_difference(self.counterexample))
        obstacle = self._obstacle or "no proof was found before the time ran out"
        searched = "no counterexample" if self.witness else "no instance of the assumptions"
        return replace(verdict, reason=f"{obstacle}; {searched} was found at sizes up to {LARGEST_SIZE}")


def decide(
    translation: Translation, instances: Iterable[Instance | None] | None, seconds: float, max_degree: int
) -> Verdict:
    """With ``instances``, those are tried first and no others."""
    decision = _Decision(translation, seconds, max_degree)
    if instances is not None:
        decision.seek_instances(instances)
        decision.seek_proof(_FIRST_ROUNDS if decision.counterexample else None, 0.02 if decision.counterexample else 1)
        return decision.verdict()
    attempts = Sampler(translation.statement, translation.symbols).attempts()
    decision.seek_proof(_FIRST_ROUNDS, 0.05)
    if decision.certificate:
        decision.seek_instances(islice(attempts, _WITNESS_ATTEMPTS), until_witness=True)
    else:
        decision.seek_instances(islice(attempts, _WITNESS_ATTEMPTS // 3))
        for rounds, share in ((None, 0.1), (None, 1)):
            if not decision.counterexample:
                decision.seek_proof(rounds, share)
                decision.seek_instances(attempts, until_witness=bool(decision.certificate))
    return decision.verdict()


def or_undecided(deciding: Callable[[], Verdict]) -> Verdict:
    """The verdict, also where the statement cannot be translated."""
    try:
        return deciding()
    except Unsupported as construct:
        return Verdict("undecided", reason=str(construct))
    except RecursionError:
        return Verdict("undecided", reason="the expression is nested too deeply")
