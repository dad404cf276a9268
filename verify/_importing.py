"""Importing the user's own code, with its faults as clear errors."""

import sys
import traceback
from importlib import import_module, util
from pathlib import Path
from types import ModuleType

from eils._errors import FileError, InputError


def is_path(target: str) -> bool:
    return target.endswith(".py") or "/" in target or "\\" in target


def _from_file(path: Path) -> ModuleType:
    """Under a private name, so that a file called like an installed module does not replace that."""
    spec = util.spec_from_file_location(f"_{len(sys.modules)}.{path.stem.replace('.', '_')}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def imported(target: str, remedy: str) -> ModuleType:
    """The module of that name or path. It can import its neighbours, or what the current folder holds."""
    path = Path(target)
    if is_path(target) and not (path.suffix == ".py" and path.is_file()):
        raise FileError(f"{target} is not a Python file that exists. {remedy}")
    if not is_path(target) and not all(part.isidentifier() for part in target.split(".")):
        raise InputError(f"{target!r} was not found. {remedy}")
    folder = str(path.resolve().parent if is_path(target) else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        return _from_file(path) if is_path(target) else import_module(target)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{target}.".startswith(f"{error.name}."):
            raise InputError(f"{target!r} was not found. {remedy}") from None
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        where = f" at line {frames[0].lineno}" if frames else ""
        raise InputError(
            f"Importing {target} failed{where}: {type(error).__name__}: {error}. Mend that first."
        ) from None
