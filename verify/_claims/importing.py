"""Importing the user's own code, with its faults turned into clear refusals.

A *target* names the code: it is the path of a file or folder, or the dotted name of a module. A name is *local* if it
starts with a file or folder in the current folder. What is local wins over what is installed, but never replaces a
module that is in use already: it then gets a *private name* in ``sys.modules``.
"""

import pkgutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, util
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from eils._support.errors import FileError, InputError

_FOLDERS_OF_INSTALLED_PACKAGES = ("site-packages", "dist-packages")


def _is_path(target: str) -> bool:
    """Whether the target is written as a path, and not as the name of a module."""
    return target.endswith(".py") or "/" in target or "\\" in target


def _subfolders_with_code(folder: Path) -> list[Path]:
    """The folders directly inside this one that hold Python files, at any depth.

    Virtual environments are left out, and so are names with a dot, such as those of hidden folders.
    """
    subfolders = []
    for subfolder in folder.glob("*/"):
        if "." in subfolder.name or (subfolder / "pyvenv.cfg").exists():
            continue
        if _has_code(subfolder):
            subfolders.append(subfolder)
    return subfolders


def _has_code(folder: Path) -> bool:
    """Whether the path is a folder with a Python file in it or below it."""
    if not folder.is_dir():
        return False
    return any(folder.glob("*.py")) or bool(_subfolders_with_code(folder))


def _is_package(folder: Path) -> bool:
    """Whether the path is a folder with an ``__init__.py``."""
    return (folder / "__init__.py").is_file()


def _local_path(name: str) -> Path | None:
    """The file or folder in the current folder that a name without dots stands for, if there is one.

    As in Python, a package comes before a file, and a file before a plain folder.
    """
    if not name.isidentifier():
        return None
    folder = Path(name)
    file = Path(f"{name}.py")
    if file.is_file() and not _is_package(folder):
        return file
    return folder if _has_code(folder) else None


def is_local(target: str) -> bool:
    """Whether the target is a path, or a module name that starts with a file or folder in the current folder."""
    top_name = target.partition(".")[0]
    return _is_path(target) or _local_path(top_name) is not None


def _add_to_search_path(folder: Path) -> None:
    """Let imports look in the folder: after the standard library, and before the installed packages."""
    if str(folder) in sys.path:
        return
    for position, entry in enumerate(sys.path):
        if Path(entry).name in _FOLDERS_OF_INSTALLED_PACKAGES:
            sys.path.insert(position, str(folder))
            return
    sys.path.append(str(folder))


def _execute_as(name: str, path: Path) -> ModuleType:
    """Run a file or folder as the module of that name, and return the module. If it fails, the name stays free."""
    source = path / "__init__.py" if path.is_dir() else path
    # A folder without an __init__.py has no code to run, and so no loader.
    spec = util.spec_from_file_location(name, source) if source.is_file() else ModuleSpec(name, loader=None)
    assert spec is not None
    # This makes a folder a package, whose modules are sought in it.
    spec.submodule_search_locations = [str(path)] if path.is_dir() else None
    module = util.module_from_spec(spec)
    sys.modules[name] = module
    try:
        if spec.loader:
            spec.loader.exec_module(module)
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module


def _private_name(path: Path) -> str:
    """A module name that is not taken, such as "_812.lemmas" for lemmas.py.

    It ends with the name of the file or folder, since reports name a claim by the last part of its module's name.
    """
    return f"_{len(sys.modules)}.{path.stem.replace('.', '_')}"


def package_at(folder: Path, may_take_name: bool = True) -> ModuleType:
    """The folder as a package, which is imported unless it has been already.

    It gets the folder's name, so that it can import itself. It gets a private name if that would replace a module, or
    if ``may_take_name`` is false.
    """
    name = folder.name
    namesake = sys.modules.get(name)
    folders_of_namesake = [Path(entry).resolve() for entry in getattr(namesake, "__path__", ())]
    if folder in folders_of_namesake:  # The module that has the name is this very package.
        return sys.modules[name]
    name_is_free = namesake is None and name.isidentifier() and name not in sys.stdlib_module_names
    if name_is_free and may_take_name:
        return _execute_as(name, folder)
    return _execute_as(_private_name(folder), folder)


def _module_at(path: Path) -> ModuleType:
    """The module of a file or the package of a folder, imported so that it can import its neighbours.

    For that, the folder around it is added to ``sys.path``.
    """
    _add_to_search_path(path.parent)
    if path.is_file():
        return _execute_as(_private_name(path), path)
    if not _is_package(path):  # Its files are scripts, which import each other by their bare names.
        _add_to_search_path(path)
    return package_at(path)


@contextmanager
def _refusing_faults_of(target: str) -> Iterator[None]:
    """Turn whatever importing the target raises, an exit included, into a refusal that names the line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        # These frames run the top level of a module. The first is the outermost, whose line led to the fault.
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        where = f" at line {frames[0].lineno}" if frames else ""
        raise InputError(
            f"Importing {target} failed{where}: {type(error).__name__}: {error}. Mend that first."
        ) from None


def _import_if_present(name: str) -> ModuleType | None:
    """The module of that name, or None if it or a package above it does not exist.

    If it exists and imports a module that does not, that error is raised like any other fault of its code.
    """
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if name == error.name or name.startswith(f"{error.name}."):
            return None
        raise


def _imported_by_path(target: str, remedy: str) -> ModuleType:
    """The module of a target that is a path. If there is none, ``remedy`` ends the message of the refusal."""
    path = Path(target)
    is_python_file = path.suffix == ".py" and path.is_file()
    if not (is_python_file or _has_code(path)):
        raise FileError(f"{target} is not a Python file that exists, nor a folder with one. {remedy}")
    with _refusing_faults_of(target):
        return _module_at(path.resolve())


def _imported_by_name(target: str, remedy: str) -> ModuleType:
    """The module of a target that is a dotted name. If the name is local, no installed module is tried.

    The current folder is added to ``sys.path``. If there is no such module, ``remedy`` ends the message of the refusal.
    """
    parts = target.split(".")
    if not all(part.isidentifier() for part in parts):
        raise InputError(f"{target!r} was not found. {remedy}")
    local_path = _local_path(parts[0])
    _add_to_search_path(Path.cwd())
    with _refusing_faults_of(target):
        if local_path:
            parts[0] = _module_at(local_path.resolve()).__name__  # This may be a private name.
        module = _import_if_present(".".join(parts))
    if module is None:
        where = f" in {local_path.resolve()}" if local_path else ""
        raise InputError(f"{target!r} was not found{where}. {remedy}")
    return module


def imported(target: str, remedy: str) -> ModuleType:
    """The module of that path or name. It can import its neighbours, or what the current folder holds.

    ``remedy`` is the sentence that ends the refusal if there is no such module.
    """
    if _is_path(target):
        return _imported_by_path(target, remedy)
    return _imported_by_name(target, remedy)


def _submodule_names(module: ModuleType, folders: list[str]) -> list[str]:
    """The names of the modules directly in a package's folders: those in its ``ORDER``, and then the others, sorted.

    ``ORDER`` is a sequence of names that a package may define. ``__main__`` is a program, and is left out.
    """
    names = {entry.name for entry in pkgutil.iter_modules(folders)} - {"__main__"}
    for folder in folders:  # pkgutil passes over folders without an __init__.py.
        names |= {subfolder.name for subfolder in _subfolders_with_code(Path(folder))}
    if not names:
        return []
    return list(dict.fromkeys([*getattr(module, "ORDER", ()), *sorted(names)]))


def with_submodules(module: ModuleType) -> list[ModuleType]:
    """The module and, if it is a package, all modules below it, which this imports."""
    folders = list(getattr(module, "__path__", []))
    modules = [module]
    for name in _submodule_names(module, folders):
        with _refusing_faults_of(f"{name} in {folders[0]}"):
            submodule = import_module(f"{module.__name__}.{name}")
        modules += with_submodules(submodule)
    return modules
