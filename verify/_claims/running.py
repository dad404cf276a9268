"""Running one claim, and saying exactly what the evidence is.

A *claim* is a function. Most state identities, each of which gets a *verdict* from the prover; a *computed* claim
yields cases that it has judged by itself. If the claim's *setting* gives sizes, a proof also has to be *confirmed*: the
identity has to hold on an exact instance at each of them. All of that is written into the claim's *outcome*.

A proved claim is *weak* if its proof may show nothing: it is *trivial* if the sides of an identity were identical from
the start, and *unconfirmed* if no instance bears it out. A *formula* is a function of `eils.formulas`.
"""

import inspect
import traceback
from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

from sympy.matrices.exceptions import ShapeError as SympyShapeError

from eils._support.errors import EILSError, InputError, ShapeError

from .._prover.verdict import MAX_DEGREE, Verdict, decide, may_be_vacuous, or_undecided
from .._terms.building import Unsupported
from .._terms.evaluation import Instance
from .._terms.statement import ONE, Size, Statement
from .._terms.term import refuse_inequality
from .._terms.translate import Translation
from .instances import exact_instances, holds_symbolically
from .outcome import ClaimOutcome, ClaimStatus
from .proving import time_budget, translation_in
from .record import Claim, Sides
from .watching import FORMULAS_PREFIX, module_name, noting_formulas


def _call(claim: Claim, formulas: list[str]) -> list[Sequence[object]]:
    """Call the claim's function, and return its identities or cases, each a sequence of two or three things.

    The formulas of the library that it calls are added to ``formulas``.
    """
    with noting_formulas(formulas):
        result = claim.function()
        # A generator runs only as it is read, so it is read while the calls are watched.
        items = list(result) if inspect.isgenerator(result) else [result]
    for item in items:
        refuse_inequality(item, "What the claim returns")
    well_formed: list[Sequence[object]] = [
        item for item in items if isinstance(item, tuple | list) and len(item) in (2, 3)
    ]
    if not items or len(well_formed) < len(items):
        raise InputError("A claim must return or yield lhs, rhs, and optionally a list of assumptions.")
    return well_formed


def _identities(claim: Claim, formulas: list[str]) -> list[Sides]:
    """Call a claim that is not computed, and return its identities. Their translation checks what they consist of."""
    return cast(list[Sides], _call(claim, formulas))


def statements_of(claim: Claim) -> list[Statement]:
    """The statements of a claim's identities, without deciding them. Raises whatever the claim does."""
    return [translation_in(claim.setting, *sides).statement for sides in _identities(claim, formulas=[])]


def _run_cases(outcome: ClaimOutcome) -> None:
    """Run a computed claim, and write into its outcome which cases fail."""
    cases = _call(outcome.claim, outcome.formulas)
    failures = [f"fails: {label}" for label, holds in cases if not holds]
    outcome.status = ClaimStatus.FAILS if failures else ClaimStatus.HOLDS
    outcome.fault = "\n".join(failures)
    outcome.evidence = [outcome.claim.computed]


def _lack_of_confirmation(claim: Claim, translation: Translation, instances: list[Instance]) -> str:
    """Why a proved identity is not confirmed by the instances that it was tried on, or "" if it is confirmed."""
    has_every_size = len(instances) == len(claim.setting._sizes)
    if not (has_every_size and all(instance.holds() for instance in instances)):
        return "it is not confirmed on exact instances of the assumptions, so it may be vacuous"
    if claim.symbolic and not holds_symbolically(claim.setting, translation):
        return "it is not confirmed with symbolic entries"
    return ""


def _decide_identity(outcome: ClaimOutcome, sides: Sides, seconds: float) -> Verdict:
    """The verdict on one identity of a claim.

    The statement is added to ``outcome.from_sympy`` if sympy may have simplified it. If it is proved but the setting's
    instances do not confirm it, ``outcome.fault`` says so.
    """
    setting = outcome.claim.setting
    translation = translation_in(setting, *sides)
    if translation.from_sympy:
        outcome.from_sympy.append(translation.statement)
    if not setting._sizes:
        # The prover then seeks instances by itself.
        return decide(translation, instances=None, seconds=seconds, max_degree=MAX_DEGREE)

    tried_instances = []

    def instances() -> Iterator[Instance]:
        """The setting's instances, each built and noted only when the prover asks for it."""
        for instance in exact_instances(setting, translation):
            tried_instances.append(instance)
            yield instance

    verdict = decide(translation, instances(), seconds, MAX_DEGREE)
    if verdict.status == ClaimStatus.PROVED:
        fault = _lack_of_confirmation(outcome.claim, translation, tried_instances)
        if fault:
            outcome.fault = fault
    return verdict


def _overall_status(outcome: ClaimOutcome) -> ClaimStatus:
    """The status of a claim from its verdicts. One weak proof makes a proved claim weak.

    The last verdict decides, since a run stops at the first identity that does not end as it should.
    """
    status = ClaimStatus(outcome.verdicts[-1].status)
    if status is not ClaimStatus.PROVED:
        return status
    if any(statement.trivial for statement in outcome.statements):
        return ClaimStatus.TRIVIAL
    # A fault says here that the setting's instances do not confirm a proof. A proof may be vacuous if it rests on
    # assumptions of which no instance is known.
    if outcome.fault or any(may_be_vacuous(verdict) for verdict in outcome.verdicts):
        return ClaimStatus.UNCONFIRMED
    return ClaimStatus.PROVED


def _is_symbolic(size: Size) -> bool:
    """Whether a size, which is a polynomial in named sizes, holds any name."""
    return any(names for names, _ in size)


def generality(proved: list[Statement]) -> str:
    """The phrase that says for which sizes the statements are proved: all, or those that they give as numbers.

    It goes by the sizes of the letters and of constant matrices, since all other sizes follow from those. A size of 1
    does not count: a column is as general as its number of rows.
    """
    sizes: set[Size] = set()
    for statement in proved:
        for index in statement.having("symbol", "identity", "zero", "commutation"):
            sizes.update(statement.shapes[index])
    sizes.discard(ONE)
    symbolic_sizes = {size for size in sizes if _is_symbolic(size)}
    if not symbolic_sizes:
        return "proved at the given sizes"
    if symbolic_sizes == sizes:
        return "proved for all sizes"
    return "proved at the given sizes, for all that are symbolic"


def _evidence(outcome: ClaimOutcome) -> list[str]:
    """The phrases that say what the verdicts of a claim show. The list is empty if the claim is weak or undecided."""
    if outcome.status is ClaimStatus.REFUTED:
        return ["refuted by an exact counterexample"]
    if outcome.status is not ClaimStatus.PROVED:
        return []
    phrases = [generality(outcome.statements)]
    # With sizes in its setting, a claim counts as proved only once it is confirmed at each of them.
    if outcome.claim.setting._sizes:
        if outcome.claim.symbolic:  # It was also evaluated with a symbol in every entry, at the first of those sizes.
            phrases.append("symbolic entries at a small size")
        phrases.append("exact on instances")
    return phrases


def _run_identities(outcome: ClaimOutcome, seconds: float) -> None:
    """Decide a claim's identities, up to the first that does not end as it should, and fill in its outcome."""
    claim = outcome.claim
    expected_status = ClaimStatus.REFUTED if claim.false else ClaimStatus.PROVED
    for sides in _identities(claim, outcome.formulas):
        # An identity that cannot be translated for the prover gets the verdict "undecided".
        verdict = or_undecided(partial(_decide_identity, outcome, sides, seconds))
        outcome.verdicts.append(verdict)
        if verdict.status != expected_status:
            break
    outcome.status = _overall_status(outcome)
    outcome.evidence = _evidence(outcome)


def fault_text(error: BaseException, claim: Claim) -> str:
    """An exception of a claim in words, with the innermost line of its module or of a formula that led to it."""
    text = str(error)
    if not isinstance(error, EILSError | Unsupported):  # Those explain themselves.
        text = f"{type(error).__name__}: {text}"
    places = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        module = module_name(frame)
        if module == claim.function.__module__ or module.startswith(FORMULAS_PREFIX):
            places.append(f"line {line} of {module}")
    if places:
        text += f" (at {places[-1]})"
    return text


def _note_exception(outcome: ClaimOutcome, error: BaseException) -> None:
    """Write an exception into the outcome: as an error, or as the refutation of a claim whose shapes must not fit."""
    if outcome.claim.misshapen and isinstance(error, ShapeError | SympyShapeError):
        outcome.status = ClaimStatus.REFUTED
        outcome.evidence = ["refuted by its sizes"]
        outcome.fault = f"the sizes do not fit: {error}"
    else:
        outcome.status = ClaimStatus.ERROR
        outcome.fault = fault_text(error, outcome.claim)


def run(claim: Claim, seconds: float | None = None, strict: bool = False) -> ClaimOutcome:
    """Run a claim and return its outcome. ``seconds`` bounds the search for each proof.

    In a ``strict`` run, a trivial or unconfirmed claim fails. A claim whose setting gives sizes, as that of each of the
    paper's identities does, always runs strictly.
    """
    outcome = ClaimOutcome(claim, strict=strict or bool(claim.setting._sizes))
    try:
        if claim.is_computed:
            _run_cases(outcome)
        else:
            _run_identities(outcome, time_budget(seconds, claim.setting))
    except (Exception, SystemExit) as error:  # A claim is arbitrary code, and its faults are its result.
        _note_exception(outcome, error)
    return outcome
