"""What is known of a problem's data besides their values: where they came from, and how they were rounded."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ._linalg import UNIT_ROUNDOFF, Array

SAMPLE = 2000
"""So many numbers of a column show how it is printed. A miss only makes the rounding look coarser."""


class Places(NamedTuple):
    """How a column is printed: the most decimals, and the most significant digits, that any of its numbers has.

    Programs drop zeros at the end, so a single number says little. Whichever of the two is coarser at a value holds
    there, which is right both for a fixed number of decimals and for a fixed number of digits.
    """

    decimals: int
    digits: int

    @staticmethod
    def of_texts(texts: Iterable[str]) -> "Places":
        numbers = [Decimal(text).as_tuple() for text in texts]
        decimals = max((-int(number.exponent) for number in numbers), default=0)
        return Places(decimals, max((len(number.digits) for number in numbers), default=1))

    @staticmethod
    def of_values(values: Array, roundoff: float) -> "Places":
        """From the shortest texts that give the values back."""
        sample = values[:: len(values) // SAMPLE + 1].astype(np.float32 if roundoff > UNIT_ROUNDOFF else float)
        return Places.of_texts(str(value).removesuffix(".0") for value in sample)

    def half_units(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            leading = np.floor(np.log10(np.abs(values)))
        return 0.5 * 10.0 ** np.maximum(leading + 1 - self.digits, -self.decimals)


@dataclass(frozen=True)
class Origin:
    roundoff: float = UNIT_ROUNDOFF  # of the coarsest floating-point type among the data
    places: Mapping[str, Sequence[Places | None]] = field(default_factory=dict)  # of each column of a part from text
    intercept: bool = False  # whether column 0 of A is ones that eils put there
    response: str | None = None  # the name of b
    rows: Sequence[Any] | None = None  # what the rows of A are called, if not 0, 1, 2 and so on
    aside: Mapping[str, Array] = field(default_factory=dict)  # other columns of the table that were asked for


def roundoff_of(*parts: Any) -> float:
    """For arrays, sparse matrices, series, data frames, and lists of rows or numbers."""
    roundoff = UNIT_ROUNDOFF
    for part in parts:
        while isinstance(part, list | tuple) and part:
            part = part[0]
        for kind in [part.dtype] if hasattr(part, "dtype") else set(getattr(part, "dtypes", ())):
            if getattr(kind, "kind", "") == "f" and kind.itemsize < 8:
                roundoff = max(roundoff, 2.0**-24 if kind.itemsize == 4 else 2.0**-11)
    return roundoff
