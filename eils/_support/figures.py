"""Making and saving matplotlib figures without touching pyplot's global state."""

from pathlib import Path
from typing import Any

from .errors import InputError
from .extras import optional
from .storage import PathLike, check_target, writing

_SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float) -> Any:
    return optional("matplotlib.figure", "plot", "Plotting").Figure((width, height), layout="constrained")


def check_picture(path: PathLike, overwrite: bool) -> Path:
    """Refuse before any work is done."""
    target = check_target(path, overwrite)
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target} has no suffix of a picture. End the name in {', '.join(_SUFFIXES)}.")
    new_figure(1, 1)
    return target


def save_figure(figure: Any, path: PathLike, overwrite: bool) -> None:
    suffix = check_picture(path, overwrite).suffix
    with writing(path, overwrite) as stream:
        figure.savefig(stream, format=suffix[1:].lower(), dpi=130)
