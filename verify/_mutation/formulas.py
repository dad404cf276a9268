"""Mechanical wrong edits of ``eils.formulas``, and whether the claims catch them.

Each edit is compiled from a copy of the source and swapped in within a worker process. No file is changed.
"""

import ast
import inspect
import pkgutil
import time
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import NamedTuple

import eils.formulas

from .._claims.discovery import default_claims
from .._claims.record import Claim
from .._claims.running import run
from .edits import edits, of_algebra, renamed

_SECONDS = 20
_ALIKE = (
    ("Phi", "Psi", "beta", "theta", "xi"),
    ("zeta", "gamma"),
    ("xx", "uu", "ll"),
    ("Gx", "along"),
    ("rest", "outside"),
    ("T_inv", "core_inv"),
    ("J", "U_perp"),
)


class Mutant(NamedTuple):
    function: str  # as "module.name"
    line: int
    kind: str
    edit: str
    source: str


def _mix_ups(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    match node:
        case ast.Attribute(_, name) | ast.Name(name, ast.Load()):
            others = next((names for names in _ALIKE if name in names), ())
            yield from (("one for another", renamed(node, other)) for other in others if other != name)


def _mutants_of(name: str, function: ast.FunctionDef) -> Iterator[Mutant]:
    seen = {ast.unparse(function)}
    for edit in edits((node for statement in function.body for node in ast.walk(statement)), of_algebra, _mix_ups):
        if (source := edit.applied(function)) not in seen:
            seen.add(source)
            kind, text = edit.kind, str(edit)
            if isinstance(edit.node, ast.Call) and kind.startswith("swapped"):
                kind, text = "swapped factors", f"{kind} of {ast.unparse(edit.node.func)}"
            yield Mutant(name, edit.node.lineno, kind, text, source)


def mutants() -> list[Mutant]:
    found: list[Mutant] = []
    for entry in pkgutil.iter_modules(eils.formulas.__path__):
        for node in ast.parse(inspect.getsource(import_module(f"eils.formulas.{entry.name}"))).body:
            if isinstance(node, ast.FunctionDef):
                found += _mutants_of(f"{entry.name}.{node.name}", node)
    return found


@cache
def _claims() -> dict[str, Claim]:
    return {claim.name: claim for claim in default_claims()}


def baseline(name: str) -> tuple[bool, float, list[str]]:
    """Whether the claim passes without any edit, how long it takes, and which formulas it calls."""
    claim, start = _claims()[name], time.perf_counter()
    outcome = run(claim)
    return outcome.passed, time.perf_counter() - start, outcome.functions


def fate(job: tuple[Mutant, list[str]]) -> str:
    """The status of the first of the claims that fails with the edit, or "survived"."""
    (mutant, names), claims = job, _claims()
    module_name, _, function_name = mutant.function.partition(".")
    module = import_module(f"eils.formulas.{module_name}")
    function, compiled = getattr(module, function_name), compile(mutant.source, "<mutant>", "exec")
    original = function.__code__
    function.__code__ = next(
        constant for constant in compiled.co_consts if inspect.iscode(constant) and constant.co_name == function_name
    )
    try:
        outcomes = (run(claims[name], _SECONDS) for name in names)
        return next((outcome.status for outcome in outcomes if not outcome.passed), "survived")
    finally:
        function.__code__ = original
