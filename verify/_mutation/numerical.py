"""Mechanical wrong edits of the numerical code, and whether the properties catch them.

Each edit is written into a temporary copy of the package. A process of its own then runs those properties of the bare
command that call the edited function, the quickest first. An edit that crashes or never ends is caught like any other.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import eils
from eils._support.errors import InputError

from .._checking.sampling import MAX_SIZE
from .._properties.library import run_named
from .._properties.registry import QUICK_EXAMPLES, functions_run
from .edits import Edit, edits, of_algebra, of_logic

FILES = (
    *(f"{package}/*" for package in ("_linalg", "_solver", "_derivative", "_cond")),
    *(f"_report/{module}.py" for module in ("findings", "layout", "model", "report")),
    *(f"_problem/{module}.py" for module in ("arranging", "options", "problem", "rounding", "uncertainty", "weights")),
    "_support/arguments.py",
)
"""The numerical code, as patterns within the package: all that stands between an argument and a reported number."""

SURVIVED = "survived"

_ROOT = Path(eils.__file__).parent
_PATIENCE = 4  # times as long as the properties take without an edit
_START_SECONDS = 15  # for a process to start, and for numba to compile its loops in a new place


class Mutant(NamedTuple):
    path: Path
    tree: ast.Module
    place: str  # as "package.module.function", without leading underscores on the package and the module
    edit: Edit


class Baseline(NamedTuple):
    """A run of one property without any edit, and the places of the functions that it called."""

    seconds: float
    name: str
    passed: bool
    places: set[str]


def _place(module: Sequence[str], function: str) -> str:
    """The place of a function in the module with these parts of its name within the package."""
    return ".".join([*(part.lstrip("_") for part in module), function])


def _computing(node: ast.AST) -> Iterator[ast.AST]:
    """The node and those within it, apart from annotations and messages."""
    if isinstance(node, ast.Raise | ast.JoinedStr | ast.Assert | ast.arguments):
        return
    yield node
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and name not in ("annotation", "returns", "decorator_list"):
                yield from _computing(child)


def _functions(node: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for child in node.body:
        if isinstance(child, ast.FunctionDef):
            yield child
        elif isinstance(child, ast.ClassDef):
            yield from _functions(child)


def mutants(names: Sequence[str] = ()) -> list[Mutant]:
    """Of the packages, modules and functions of those names; by default of all."""
    found = []
    for path in sorted(path for pattern in FILES for path in _ROOT.glob(pattern) if path.suffix == ".py"):
        module = path.relative_to(_ROOT).with_suffix("").parts
        tree = ast.parse(path.read_text("utf-8"))
        for function in _functions(tree):
            place = _place(module, function.name)
            found += [Mutant(path, tree, place, edit) for edit in edits(_computing(function), of_algebra, of_logic)]

    def is_named(mutant: Mutant, name: str) -> bool:
        return f".{name.removeprefix('eils.').removeprefix('_')}." in f".{mutant.place}." or mutant.place.endswith(
            f".{name}"
        )

    for name in names:
        if not any(is_named(mutant, name) for mutant in found):
            known = ", ".join(dict.fromkeys(mutant.place.rpartition(".")[0] for mutant in found))
            raise InputError(f"{name!r} is not in the numerical code. Choose from {known}, or a function of those.")
    return [mutant for mutant in found if not names or any(is_named(mutant, name) for name in names)]


def _passes(name: str) -> bool:
    return run_named((name, 0, QUICK_EXAMPLES, MAX_SIZE), shrink=False).passed


def baseline(name: str) -> Baseline:
    """The run of that property on the unedited code."""
    verdicts = []
    start = time.perf_counter()
    called = functions_run(lambda: verdicts.append(_passes(name)))
    places = {_place(module.split(".")[1:], function) for module, function in called}
    return Baseline(time.perf_counter() - start, name, verdicts == [True], places)


def trial(mutant: Mutant, baselines: Sequence[Baseline]) -> str:
    """The first property that fails with the edit, or `SURVIVED`."""
    # Python does not see the calls of compiled loops, so those get every property.
    chosen = sorted([run for run in baselines if mutant.place in run.places] or baselines)
    limit = _PATIENCE * (_START_SECONDS + sum(run.seconds for run in chosen))
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(_ROOT, Path(folder, "eils"))
        (copy / mutant.path.relative_to(_ROOT)).write_text(mutant.edit.applied(mutant.tree), "utf-8")
        paths = os.pathsep.join([folder, str(Path(__file__).parents[2])])
        try:
            result = subprocess.run(
                [sys.executable, "-m", __name__, *(run.name for run in chosen)],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": paths},
                capture_output=True,
                timeout=limit,
            )
        except subprocess.TimeoutExpired:
            return "the time limit"
    return "a crash" if result.returncode else result.stdout.split()[-1].decode()


if __name__ == "__main__":
    print(next((name for name in sys.argv[1:] if not _passes(name)), SURVIVED))
