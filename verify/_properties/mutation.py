"""Mechanical wrong edits of the numerical code, and whether the properties catch them.

Each edit is written into a temporary copy of the package, and a process of its own runs the properties of the bare
command on that copy. An edit that crashes or never ends is thus caught like any other.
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
from eils._errors import InputError

from .._edits import Edit, edits, of_algebra, of_logic

PACKAGES = ("_linalg", "_solver", "_derivative", "_cond")
SURVIVED = "survived"

_ROOT = Path(eils.__file__).parent
_PATIENCE = 4  # times as long as the properties take without an edit


class Mutant(NamedTuple):
    path: Path
    tree: ast.Module
    place: str  # as "package.module.function", without leading underscores on the package
    edit: Edit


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
    for path in sorted(path for package in PACKAGES for path in (_ROOT / package).glob("*.py")):
        tree = ast.parse(path.read_text("utf-8"))
        for function in _functions(tree):
            place = f"{path.parent.name.lstrip('_')}.{path.stem}.{function.name}"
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


def trial(mutant: Mutant | None, usual_seconds: float | None) -> tuple[str, float]:
    """The first property that fails with the edit, or `SURVIVED`; and the time that it took."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(_ROOT, Path(folder, "eils"))
        if mutant:
            (copy / mutant.path.relative_to(_ROOT)).write_text(mutant.edit.applied(mutant.tree), "utf-8")
        paths = os.pathsep.join([folder, str(Path(__file__).parents[2])])
        start, limit = time.perf_counter(), usual_seconds and _PATIENCE * usual_seconds
        try:
            result = subprocess.run(
                [sys.executable, "-m", __name__],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": paths},
                capture_output=True,
                timeout=limit,
            )
            fate = "a crash" if result.returncode else result.stdout.split()[-1].decode()
        except subprocess.TimeoutExpired:
            fate = "the time limit"
    return fate, time.perf_counter() - start


if __name__ == "__main__":
    from .._sampling import MAX_SIZE
    from .library import chosen, run_named
    from .registry import QUICK_EXAMPLES

    outcomes = (run_named((tested.name, 0, QUICK_EXAMPLES, MAX_SIZE), shrink=False) for tested in chosen())
    print(next((outcome.name for outcome in outcomes if not outcome.passed), SURVIVED))
