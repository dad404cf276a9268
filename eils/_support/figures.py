"""Making and saving matplotlib figures without touching pyplot's global state.

matplotlib is an extra of eils, and is loaded only when a figure is made.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from .errors import InputError
from .extras import import_extra
from .storage import PathLike, check_target, writing
from .wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 130


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of that size in inches."""
    figure_module = import_extra("matplotlib.figure", "plot", "Plotting")
    return figure_module.Figure((width, height), layout="constrained")


def check_picture(path: PathLike, overwrite: bool) -> Path:
    """The path, once it is clear that a figure can be saved there. So a command can refuse before it does any work."""
    target = check_target(path, overwrite)
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target} has no suffix of a picture. End the name in {listed(_SUFFIXES)}.")
    new_figure(1, 1)  # This refuses if matplotlib is not installed.
    return target


def save_figure(figure: "Figure", path: PathLike, overwrite: bool) -> None:
    """Write the figure in the format that the suffix of the path names."""
    target = check_picture(path, overwrite)
    picture_format = target.suffix.removeprefix(".").lower()
    with writing(path, overwrite) as stream:
        figure.savefig(stream, format=picture_format, dpi=_DOTS_PER_INCH)
