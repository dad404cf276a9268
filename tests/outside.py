"""Data that the project did not write and does not hold. It is looked for in ../shared/data."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
NIST = ["Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley", *(f"Wampler{i}" for i in range(1, 6))]


def data(name):
    if not DATA.is_dir():
        pytest.skip("the outside data is not in ../shared/data")
    return DATA / name


def nist(name):
    """The exact design matrix, the response, and the certified estimates as text."""
    lines = data(f"nist/{name}.dat").read_text().splitlines()
    certified = dict(re.findall(r"^\s*B(\d+)\s+(\S+)", "\n".join(lines[:60]), re.M))
    table = np.array([list(map(Fraction, line.split())) for line in lines[60:] if line.strip()])
    if name == "Longley":
        A = np.column_stack([np.ones(len(table), object), table[:, 1:]])
    else:
        A = np.column_stack([table[:, 1] ** int(power) for power in certified])
    return A, table[:, 0], list(certified.values())


def numbers_in(name):
    """Of an input or output file of the LAPACK examples, whose first line is a title."""
    lines = data(f"published/{name}").read_text().splitlines()[1:]
    return [float(word) for line in lines for word in re.findall(r"-?\d[\d.E+-]*", line.partition(":")[0])]
