"""Writing arrays as .mat and .npz with the same bytes every time, and problems in those formats or as JSON."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from scipy.io import savemat

from .._problem.problem import Problem
from .._support.errors import InputError
from .._support.storage import PathLike, check_target, write_text, writing
from .sources import VERSION, VERSION_VARIABLE

SUFFIXES = (".json", ".mat", ".npz")


def checked_target(path: PathLike, overwrite: bool) -> Path:
    target = check_target(path, overwrite)
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"{target} has no suffix that eils writes. End the name in {', '.join(SUFFIXES)}.")
    return target


def write_mat(path: Path, variables: dict[str, Any], overwrite: bool) -> None:
    buffer = io.BytesIO()
    savemat(buffer, variables, oned_as="column", long_field_names=True)
    with writing(path, overwrite) as stream:
        stream.write(b"MATLAB 5.0 MAT-file, written by eils".ljust(116))  # in place of scipy's time stamp
        stream.write(buffer.getbuffer()[116:])


def write_npz(path: Path, arrays: dict[str, Any], overwrite: bool) -> None:
    with writing(path, overwrite) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, value in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)


def save_problem(problem: Problem, path: PathLike, overwrite: bool) -> None:
    """For a dense problem whose plus signs come first."""
    target = checked_target(path, overwrite)
    variables = {VERSION_VARIABLE: VERSION, "A": problem.A, "b": problem.b}
    variables |= {"B": problem.B, "d": problem.d} if problem.s else {}
    variables |= {"p": float(problem.p)} if problem.q else {}
    if target.suffix.lower() == ".json":
        write_text(target, json.dumps(variables, default=np.ndarray.tolist) + "\n", overwrite)
    else:
        (write_mat if target.suffix.lower() == ".mat" else write_npz)(target, variables, overwrite)
