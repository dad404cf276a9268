"""Mechanical wrong edits of ``eils.formulas``, and whether the claims catch them.

Each edit is compiled from a copy of the source and swapped in within a worker process. No file is changed.
"""

import ast
import copy
import inspect
import pkgutil
import time
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import eils.formulas

from .claim import Claim
from .discovery import default_claims
from .running import run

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
_OPPOSITE: dict[type, Any] = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}


class Mutant(NamedTuple):
    function: str  # as "module.name"
    line: int
    kind: str
    edit: str
    source: str


def _edited(node: Any, **fields: Any) -> ast.expr:
    return type(node)(**(dict(ast.iter_fields(node)) | fields))


def _variants(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    match node:
        case ast.BinOp(left, ast.Pow(), ast.Constant(int(power))):
            yield "exponent", left
            yield "exponent", _edited(node, right=ast.Constant(power + 1))
        case ast.BinOp(left, op, right):
            is_sum = isinstance(op, ast.Add | ast.Sub)
            if type(op) in _OPPOSITE:
                yield "sign" if is_sum else "exponent", _edited(node, op=_OPPOSITE[type(op)]())
            else:
                yield "swapped factors", _edited(node, left=right, right=left)
            yield from (("dropped term" if is_sum else "dropped factor", side) for side in (left, right))
        case ast.UnaryOp(ast.USub(), operand):
            yield "sign", operand
        case ast.Attribute(value, "T"):
            yield "dropped transpose", value
        case ast.Attribute(_, name) | ast.Name(name, ast.Load()):
            for other in next((names for names in _ALIKE if name in names), ()):
                if other != name:
                    yield ("one for another", _edited(node, **{"id" if isinstance(node, ast.Name) else "attr": other}))
        case ast.Call(_, [only]):
            yield "dropped call", only
        case ast.Call(_, args):
            for i in range(len(args) - 1):
                yield (
                    f"swapped arguments {i + 1} and {i + 2}",
                    _edited(node, args=[*args[:i], args[i + 1], args[i], *args[i + 2 :]]),
                )


class _Replacer(ast.NodeTransformer):
    def __init__(self, old: ast.AST, new: ast.AST) -> None:
        self._old, self._new = old, new

    def visit(self, node: ast.AST) -> ast.AST:
        return self._new if node is self._old else self.generic_visit(node)


def _mutants_of(name: str, function: ast.FunctionDef) -> Iterator[Mutant]:
    seen = {ast.unparse(function)}
    for node in (node for statement in function.body for node in ast.walk(statement)):
        for kind, variant in _variants(node):
            scratch, old, new = copy.deepcopy((function, node, variant))
            source = ast.unparse(_Replacer(old, new).visit(scratch))
            if source not in seen:
                seen.add(source)
                edit = f"{ast.unparse(node)} → {ast.unparse(variant)}"
                if isinstance(node, ast.Call) and kind.startswith("swapped"):
                    kind, edit = "swapped factors", f"{kind} of {ast.unparse(node.func)}"
                yield Mutant(name, vars(node)["lineno"], kind, edit, source)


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
