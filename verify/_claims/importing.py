"""Importing the user's own code, with its faults as clear errors. What is local wins over what is installed."""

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


def _is_path(target: str) -> bool:
    return target.endswith(".py") or "/" in target or "\\" in target


def _folders_with_code(folder: Path) -> list[Path]:
    """Those inside it, other than hidden ones and virtual environments."""
    inside = (path for path in folder.glob("*/") if "." not in path.name and not (path / "pyvenv.cfg").exists())
    return [path for path in inside if _has_code(path)]


def _has_code(folder: Path) -> bool:
    return folder.is_dir() and (any(folder.glob("*.py")) or bool(_folders_with_code(folder)))


def _local(name: str) -> Path | None:
    """The file or folder of that name in the current folder, in Python's order of preference."""
    if not name.isidentifier():
        return None
    folder, file = Path(name), Path(f"{name}.py")
    if file.is_file() and not (folder / "__init__.py").is_file():
        return file
    return folder if _has_code(folder) else None


def is_local(target: str) -> bool:
    """Whether the target is a path, or a module name that starts with a file or folder here."""
    return _is_path(target) or _local(target.partition(".")[0]) is not None


def _search_in(folder: Path) -> None:
    """After the standard library, and before the installed packages."""
    if str(folder) not in sys.path:
        installed = (i for i, entry in enumerate(sys.path) if Path(entry).name in ("site-packages", "dist-packages"))
        sys.path.insert(next(installed, len(sys.path)), str(folder))


def _executed(name: str, path: Path) -> ModuleType:
    source = path / "__init__.py" if path.is_dir() else path
    spec = util.spec_from_file_location(name, source) if source.is_file() else ModuleSpec(name, None)
    assert spec is not None
    spec.submodule_search_locations = [str(path)] if path.is_dir() else None
    module = sys.modules[name] = util.module_from_spec(spec)
    try:
        if spec.loader:
            spec.loader.exec_module(module)
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module


def _private_name(path: Path) -> str:
    return f"_{len(sys.modules)}.{path.stem.replace('.', '_')}"


def package_at(folder: Path, may_take_name: bool = True) -> ModuleType:
    """Under the folder's name, so that it can import itself; under a private one if that would replace a module."""
    known = sys.modules.get(folder.name)
    if folder in (Path(entry).resolve() for entry in getattr(known, "__path__", ())):
        return sys.modules[folder.name]
    free = known is None and folder.name.isidentifier() and folder.name not in sys.stdlib_module_names
    return _executed(folder.name if free and may_take_name else _private_name(folder), folder)


def _from_path(path: Path) -> ModuleType:
    _search_in(path.parent)
    if path.is_file():
        return _executed(_private_name(path), path)
    if not (path / "__init__.py").is_file():  # Its files are scripts, which import each other by their bare names.
        _search_in(path)
    return package_at(path)


@contextmanager
def _faults_of(target: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        where = f" at line {frames[0].lineno}" if frames else ""
        raise InputError(
            f"Importing {target} failed{where}: {type(error).__name__}: {error}. Mend that first."
        ) from None


def imported(target: str, remedy: str) -> ModuleType:
    """The module of that path or name. It can import its neighbours, or what the current folder holds."""
    if _is_path(target):
        path = Path(target)
        if not ((path.suffix == ".py" and path.is_file()) or _has_code(path)):
            raise FileError(f"{target} is not a Python file that exists, nor a folder with one. {remedy}")
        with _faults_of(target):
            return _from_path(path.resolve())
    if not all(part.isidentifier() for part in target.split(".")):
        raise InputError(f"{target!r} was not found. {remedy}")
    top, dot, rest = target.partition(".")
    local, name = _local(top), target
    _search_in(Path.cwd())
    with _faults_of(target):
        if local:
            name = _from_path(local.resolve()).__name__ + dot + rest
        try:
            return import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    place = f" in {local.resolve()}" if local else ""
    raise InputError(f"{target!r} was not found{place}. {remedy}")


def with_submodules(module: ModuleType) -> list[ModuleType]:
    """The module and all below it. A package's modules come in the order of its ``ORDER``, and the others after."""
    folders = list(getattr(module, "__path__", []))
    names = {entry.name for entry in pkgutil.iter_modules(folders)} - {"__main__"}
    names |= {inner.name for folder in folders for inner in _folders_with_code(Path(folder))}
    found = [module]
    for name in dict.fromkeys([*getattr(module, "ORDER", ()), *sorted(names)]) if names else ():
        with _faults_of(f"{name} in {folders[0]}"):
            part = import_module(f"{module.__name__}.{name}")
        found += with_submodules(part)
    return found
