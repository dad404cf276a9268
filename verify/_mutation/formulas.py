"""The trial of the formulas: mechanical wrong edits of ``eils.formulas``, and whether the claims catch them.

A *mutant* is a formula with one such edit. It is compiled from a copy of the source and swapped in within a worker
process, so no file is changed. Its *fate* is the status of the first claim that fails with it. A *baseline* is the run
of a claim without any edit, which shows the formulas that it calls.
"""

import ast
import inspect
import pkgutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType

import eils.formulas
from eils._support.errors import InputError
from eils._support.wording import listed

from .._claims.discovery import default_claims
from .._claims.record import Claim
from .._claims.running import run
from .._claims.watching import FORMULAS_PREFIX
from .driver import SURVIVED, Baseline, Mutant, MutationTrial, callers_of
from .edits import Edit, algebra_edits, edits_of, mix_up

_SECONDS = 20
"""The bound on each search for a proof with an edit. A claim that is undecided by then fails, and so catches it."""

_EASILY_MIXED_UP = (
    ("Phi", "Psi", "beta", "theta", "xi"),
    ("zeta", "gamma"),
    ("xx", "uu", "ll"),
    ("Gx", "along"),
    ("rest", "outside"),
    ("T_inv", "core_inv"),
    ("J", "U_perp"),
)
"""Groups of names in the formulas, of which one could be written for another."""


def _mix_ups(node: ast.AST) -> Iterator[Edit]:
    """The edits that replace a variable or an attribute by each other name of its group."""
    match node:
        case ast.Attribute(attr=name) | ast.Name(id=name, ctx=ast.Load()):
            for group in _EASILY_MIXED_UP:
                if name in group:
                    yield from (mix_up(node, other) for other in group if other != name)


def _mutants_of(function: ast.FunctionDef, module_name: str, path: Path) -> Iterator[Mutant]:
    """The mutants of one formula. An edit that changes nothing, or gives the same code as an earlier one, is none."""
    nodes = [node for statement in function.body for node in ast.walk(statement)]
    known_sources = {ast.unparse(function)}
    for change in edits_of(nodes, algebra_edits, _mix_ups):
        source = change.applied(function)
        if source not in known_sources:
            known_sources.add(source)
            description = change.in_words if change.in_words else str(change)
            yield Mutant(f"{module_name}.{function.name}", description, change, path, function)


def mutants() -> list[Mutant]:
    """All mutants of the functions in the modules of ``eils.formulas``."""
    all_mutants: list[Mutant] = []
    for entry in pkgutil.iter_modules(eils.formulas.__path__):
        module = import_module(FORMULAS_PREFIX + entry.name)
        path = Path(inspect.getfile(module))
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.FunctionDef):
                all_mutants += _mutants_of(node, entry.name, path)
    return all_mutants


def _unknown_name(name: str, all_mutants: Sequence[Mutant]) -> InputError:
    """The refusal of a name that is no formula. It lists all formulas."""
    functions = list(dict.fromkeys(mutant.function for mutant in all_mutants))
    choices = listed(functions, most=None)
    return InputError(f"{name!r} is not in eils.formulas. Choose from {choices}, or pass --numerical.")


@cache
def _claims_by_name() -> dict[str, Claim]:
    """The built-in claims. A claim cannot be sent to a worker process, so each worker looks it up by its name."""
    return {claim.name: claim for claim in default_claims()}


def _claim_names() -> list[str]:
    """The names of all built-in claims."""
    return list(_claims_by_name())


def baseline(name: str) -> Baseline:
    """The run of the claim of that name without any edit."""
    claim = _claims_by_name()[name]
    start = time.perf_counter()
    outcome = run(claim)
    return Baseline(name, outcome.passed, time.perf_counter() - start, set(outcome.formulas))


def _compiled_function(source: str, name: str) -> CodeType:
    """The code object of the function of that name, from the source of its definition."""
    module_code = compile(source, "<mutant>", "exec")
    return next(code for code in module_code.co_consts if inspect.iscode(code) and code.co_name == name)


@contextmanager
def _swapped_in(mutant: Mutant) -> Iterator[None]:
    """Let the formula run the mutant's code meanwhile. The function stays the same object, so every caller sees it."""
    module_name, _, function_name = mutant.function.partition(".")
    function = getattr(import_module(FORMULAS_PREFIX + module_name), function_name)
    original_code = function.__code__
    function.__code__ = _compiled_function(mutant.source(), function_name)
    try:
        yield
    finally:
        function.__code__ = original_code


def fate(mutant: Mutant, baselines: Sequence[Baseline]) -> str:
    """The status of the first claim that calls the edited formula and fails with the edit, or `SURVIVED`."""
    claims = _claims_by_name()
    with _swapped_in(mutant):
        for caller in callers_of(mutant, baselines):
            outcome = run(claims[caller.check], _SECONDS)
            if not outcome.passed:
                return outcome.status
    return SURVIVED


TRIAL = MutationTrial(
    mutants=mutants,
    unknown_name=_unknown_name,
    checks=_claim_names,
    baseline=baseline,
    fate=fate,
    fate_starts_a_process=False,
    baseline_label="claims",
    command="eils-verify prove",
)
