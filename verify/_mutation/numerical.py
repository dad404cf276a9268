"""The trial of the numerical code: mechanical wrong edits of it, and whether the properties catch them.

The *numerical code* is all that stands between an argument and a reported number. A *mutant* is that code with one
edit, which is written into a temporary copy of the package. A process of its own then runs properties on the copy, as
plain ``eils-verify`` does. The mutant's *fate* is the first property that fails; an edit that crashes or never ends is
caught like any other. A *baseline* is the run of a property without any edit, which shows the functions that it calls.

``python -m verify._mutation.numerical NAME ...`` is that process. It prints the first of the named properties that
fails, or "survived".
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

import eils
from eils._support.errors import InputError
from eils._support.wording import listed

from .._checking.sampling import MAX_SIZE
from .._properties.library import named_properties, run_named
from .._properties.registry import QUICK_EXAMPLES, functions_run
from .driver import SURVIVED, Baseline, Mutant, MutationTrial, callers_of, quickest_first
from .edits import algebra_edits, edits_of, logic_edits

FILES = (
    "_linalg/*",
    "_solver/*",
    "_derivative/*",
    "_cond/*",
    "_guarantee/*",
    "_assess/*",
    "_report/*",
    "_problem/*",
    "_support/arguments.py",
)
"""The numerical code, as patterns within the package."""

OMITTED_FILES = (
    "_report/plot.py",
    "_problem/dependence.py",
    "_problem/generate.py",
    "_problem/lookalikes.py",
    "_problem/origin.py",
    "_problem/untied.py",
)
"""The files in those folders that are left out, since ordinary tests hold them and not the properties."""

_PACKAGE = Path(eils.__file__).parent

_PATIENCE = 4
"""A mutant may take so many times as long as the unedited code. After that it is taken never to end."""

_START_SECONDS = 15
"""The time for a process to start, and for numba to compile its loops in a new place."""

_UNEDITED_NODES = (ast.Raise, ast.JoinedStr, ast.Assert, ast.arguments)
_UNEDITED_FIELDS = ("annotation", "returns", "decorator_list")


def _numerical_files() -> list[Path]:
    """The files of the numerical code, sorted."""
    paths = []
    for path in sorted(_PACKAGE.rglob("*.py")):
        name = path.relative_to(_PACKAGE).as_posix()
        if any(fnmatch(name, pattern) for pattern in FILES) and name not in OMITTED_FILES:
            paths.append(path)
    return paths


def _function_name(module_parts: Sequence[str], function: str) -> str:
    """The name that mutants and baselines give a function, from the parts of its module's name within the package.

    Those parts lose their leading underscores, as in "linalg.words.two_sum". A method is named without its class.
    """
    bare_parts = [part.lstrip("_") for part in module_parts]
    return ".".join([*bare_parts, function])


def _functions_in(scope: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    """The functions and methods of a module or class. An inner function counts as a part of the one around it."""
    for node in scope.body:
        if isinstance(node, ast.FunctionDef):
            yield node
        elif isinstance(node, ast.ClassDef):
            yield from _functions_in(node)


def _computing_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """The node and all within it, apart from messages, assertions, signatures, annotations and decorators."""
    if isinstance(node, _UNEDITED_NODES):
        return
    yield node
    for field_name, value in ast.iter_fields(node):
        if field_name in _UNEDITED_FIELDS:
            continue
        children = value if isinstance(value, list) else [value]
        for child in children:
            if isinstance(child, ast.AST):
                yield from _computing_nodes(child)


def _mutants_in(path: Path) -> Iterator[Mutant]:
    """The mutants of all functions in one file."""
    module_parts = path.relative_to(_PACKAGE).with_suffix("").parts
    module = ast.parse(path.read_text("utf-8"))
    for function in _functions_in(module):
        name = _function_name(module_parts, function.name)
        for change in edits_of(_computing_nodes(function), algebra_edits, logic_edits):
            yield Mutant(name, str(change), change, path, module)


def mutants() -> list[Mutant]:
    """All mutants of the numerical code."""
    return [mutant for path in _numerical_files() for mutant in _mutants_in(path)]


def _unknown_name(name: str, all_mutants: Sequence[Mutant]) -> InputError:
    """The refusal of a name that is not in the numerical code. It lists all modules that are."""
    modules = list(dict.fromkeys(mutant.function.rpartition(".")[0] for mutant in all_mutants))
    choices = listed(modules, most=None)
    return InputError(f"{name!r} is not in the numerical code. Choose from {choices}, or a function of those.")


def _property_names() -> list[str]:
    """The names of all properties."""
    return [tested.name for tested in named_properties()]


def _passes(name: str) -> bool:
    """Whether the property passes on the problems of plain ``eils-verify``. A failing case is not shrunk."""
    seed = 0
    return run_named((name, seed, QUICK_EXAMPLES, MAX_SIZE), shrink=False).passed


def baseline(name: str) -> Baseline:
    """The run of the property of that name without any edit."""
    passed = False  # It stays so if the property raises, which `functions_run` does not pass on.

    def run_property() -> None:
        nonlocal passed
        passed = _passes(name)

    start = time.perf_counter()
    calls = functions_run(run_property)
    functions = set()
    for module, function in calls:
        _, *module_parts = module.split(".")  # The first part is "eils".
        functions.add(_function_name(module_parts, function))
    return Baseline(name, passed, time.perf_counter() - start, functions)


def _write_edited_package(mutant: Mutant, folder: Path) -> None:
    """Copy the package eils into the folder, and make the mutant's edit there."""
    package_copy = shutil.copytree(_PACKAGE, folder / "eils")
    edited_file = package_copy / mutant.path.relative_to(_PACKAGE)
    edited_file.write_text(mutant.source(), "utf-8")


def _run_on_copy(folder: Path, property_names: Sequence[str], seconds: float) -> str:
    """Run the properties in a new process, on the copy of eils in the folder, and return the fate of that copy."""
    folder_of_verify = Path(__file__).parents[2]
    search_path = os.pathsep.join([str(folder), str(folder_of_verify)])
    try:
        process = subprocess.run(
            [sys.executable, "-m", __name__, *property_names],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": search_path},
            capture_output=True,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        return "the time limit"
    if process.returncode != 0:
        return "a crash"
    last_word = process.stdout.split()[-1]  # The process prints the fate last.
    return last_word.decode()


def fate(mutant: Mutant, baselines: Sequence[Baseline]) -> str:
    """The first property that calls the edited function and fails, "a crash", "the time limit", or `SURVIVED`."""
    callers = callers_of(mutant, baselines)
    if not callers:  # Python does not see the calls of compiled loops, so those get every property.
        callers = quickest_first(baselines)
    seconds = _PATIENCE * (_START_SECONDS + sum(caller.seconds for caller in callers))
    with tempfile.TemporaryDirectory() as folder:
        _write_edited_package(mutant, Path(folder))
        return _run_on_copy(Path(folder), [caller.check for caller in callers], seconds)


TRIAL = MutationTrial(
    mutants=mutants,
    unknown_name=_unknown_name,
    checks=_property_names,
    baseline=baseline,
    fate=fate,
    fate_starts_a_process=True,
    baseline_label="properties without any edit",
    command="eils-verify properties",
)


def _first_failure(property_names: Sequence[str]) -> str:
    """The name of the first of these properties that fails, or `SURVIVED`."""
    for name in property_names:
        if not _passes(name):
            return name
    return SURVIVED


if __name__ == "__main__":
    print(_first_failure(sys.argv[1:]))
