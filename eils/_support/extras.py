"""Importing a package that comes only with an extra of eils, such as matplotlib with ``eils[plot]``."""

from importlib import import_module
from types import ModuleType

from .errors import FileError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The imported module. If it is not installed, the refusal begins with the purpose and names the extra."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise FileError(f"{purpose} needs {package}, the extra [{extra}]. Run: pip install {package}") from None
