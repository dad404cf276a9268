"""Importing a package that comes only with an extra of eils, such as matplotlib with ``eils[plot]``."""

from importlib import import_module
from types import ModuleType

from .errors import FileError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The imported module. If it is not installed, the error names the extra that brings it.

    ``purpose`` is the subject of that message, as in "Plotting needs matplotlib".
    """
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise FileError(f"{purpose} needs {package}, the extra [{extra}]. Run: pip install {package}") from None
