"""How far data were rounded: by the floating-point type that they came in, or by being printed."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._support.arguments import Passed
from .._support.arrays import UNIT_ROUNDOFF, Array

SAMPLE = 2000
"""So many numbers of a column are looked at as text. In a file, a miss only makes the rounding look coarser."""

_LEAST_PLACE = -324  # that of the smallest double
_POWERS_OF_TEN = np.array([float(f"1e{place}") for place in range(_LEAST_PLACE, 309)])  # correctly rounded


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
    def of_values(values: Array, float_type: str) -> "Places":
        """As in the shortest texts that give the values back in their floating-point type.

        Printing is slow, so only a sample is printed, and then those values that its places do not explain.
        """
        places = Places(_LEAST_PLACE, 1) if len(values) else Places(0, 1)
        unexplained = values
        while len(unexplained):
            sample = unexplained[:: len(unexplained) // SAMPLE + 1].astype(float_type)
            of_sample = Places.of_texts(str(value).removesuffix(".0") for value in sample)
            finer = Places(max(places.decimals, of_sample.decimals), max(places.digits, of_sample.digits))
            if finer == places or len(sample) == len(unexplained):
                return finer
            places = finer
            with np.errstate(all="ignore"):
                units = values / (2 * places.half_units(values, float_type))
                unexplained = values[np.abs(units - np.rint(units)) > 2 * np.finfo(float_type).eps * np.abs(units)]
        return places

    def half_units(self, values: Array, float_type: str) -> Array:
        """Half a unit in the last printed place of each value, which came in that floating-point type."""
        last_places = np.maximum(_leading_places(values, float_type) + 1 - self.digits, -self.decimals)
        return 0.5 * 10.0**last_places


def _leading_places(values: Array, float_type: str) -> Array:
    """The power of ten of each value's first printed digit.

    The logarithm alone can be off by one next to a power of ten: in single precision, 0.01 lies just below 10⁻².
    """
    sizes = np.abs(values)
    with np.errstate(divide="ignore", over="ignore"):
        nearest = np.rint(np.log10(sizes))
        powers = _POWERS_OF_TEN.astype(float_type)[np.fmax(nearest - _LEAST_PLACE, 0).astype(int)]
    return nearest - (sizes < powers)


def roundoff_of_type(dtype: object) -> float:
    """The unit roundoff of a numpy or pandas type. Any that is not a short float counts as a double."""
    if getattr(dtype, "kind", "") != "f":
        return UNIT_ROUNDOFF
    return {2: 2.0**-11, 4: 2.0**-24}.get(getattr(dtype, "itemsize", 8), UNIT_ROUNDOFF)


def column_roundoffs(value: Passed) -> list[float]:
    """The unit roundoff of each column of a data frame, or a single one for anything else."""
    if hasattr(value, "columns") and len(getattr(value, "dtypes", ())):
        return [roundoff_of_type(dtype) for dtype in value.dtypes]
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return [roundoff_of_type(getattr(value, "dtype", None))]
