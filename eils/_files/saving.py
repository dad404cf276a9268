"""Writing arrays as .mat and .npz with the same bytes every time, and problems in those formats or as JSON.

A file appears whole or not at all, and an existing one is replaced only with ``overwrite``.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from scipy.io import savemat

from .._problem.problem import Problem
from .._support.errors import InputError
from .._support.storage import PathLike, check_target, write_text, writing
from .._support.wording import listed
from .sources import VERSION, VERSION_VARIABLE

_SUFFIXES = (".json", ".mat", ".npz")

_MAT_DESCRIPTION = b"MATLAB 5.0 MAT-file, written by eils".ljust(116)
"""The free text that a .mat file starts with, in its fixed length. scipy's own has a time stamp."""


def checked_target(path: PathLike, overwrite: bool) -> Path:
    """The path of a file to be written. It is refused if it cannot be, or if its suffix is of no format of ours."""
    target = check_target(path, overwrite)
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target} has no suffix that eils writes. End the name in {listed(_SUFFIXES)}.")
    return target


def write_mat(path: Path, variables: Mapping[str, object], overwrite: bool) -> None:
    """Write the variables as a MATLAB file of version 5. Vectors become columns."""
    buffer = io.BytesIO()
    savemat(buffer, variables, oned_as="column", long_field_names=True)
    with writing(path, overwrite) as stream:
        stream.write(_MAT_DESCRIPTION)
        stream.write(buffer.getbuffer()[len(_MAT_DESCRIPTION) :])


def write_npz(path: Path, arrays: Mapping[str, object], overwrite: bool) -> None:
    """Write the arrays as an .npz file, without pickle and without the time of writing."""
    with writing(path, overwrite) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, value in arrays.items():
            undated_member = zipfile.ZipInfo(f"{name}.npy")
            with archive.open(undated_member, "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)


def save_problem(problem: Problem, path: PathLike, overwrite: bool) -> None:
    """Write a dense problem whose plus signs come first, in the format that the suffix names. `load` reads it back."""
    target = checked_target(path, overwrite)
    variables: dict[str, object] = {VERSION_VARIABLE: VERSION, "A": problem.A, "b": problem.b}
    if problem.s > 0:  # It has constraints.
        variables["B"] = problem.B
        variables["d"] = problem.d
    if problem.q > 0:  # It has rows with a minus sign, below the p rows with a plus sign.
        variables["p"] = float(problem.p)

    suffix = target.suffix.lower()
    if suffix == ".json":
        write_text(target, json.dumps(variables, default=np.ndarray.tolist) + "\n", overwrite)
    elif suffix == ".mat":
        write_mat(target, variables, overwrite)
    else:
        write_npz(target, variables, overwrite)
