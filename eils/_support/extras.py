"""Importing a package that comes only with an extra of eils."""

from importlib import import_module
from typing import Any

from .errors import FileError


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise FileError(f"{purpose} needs {package}, the extra [{extra}]. Run: pip install {package}") from None
