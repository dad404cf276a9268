"""The parts A, b, B and d of a *table* [A, b; B, d], which may hold data, changes of the data or sizes of errors."""

from typing import NamedTuple

from eils._support.arrays import Array


class DataParts(NamedTuple):
    """Four dense arrays, in the order in which `eils.Problem`, `eils.Perturbation` and `eils.Uncertainty` take them."""

    A: Array
    b: Array
    B: Array
    d: Array


def split_table(table: Array, m: int) -> DataParts:
    """The parts of the table [A, b; B, d] whose A has m rows. They are views, so writing to them changes the table."""
    return DataParts(A=table[:m, :-1], b=table[:m, -1], B=table[m:, :-1], d=table[m:, -1])
