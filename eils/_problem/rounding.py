"""How far data were rounded: by the floating-point type that they came in, or by being printed.

A decimal *place* is named by its power of ten: the units are place 0, and the hundredths place −2. A ``float_type`` is
numpy's name for the type that values came in: "double", "single" or "half".

A *stray* is a double such as 0.30000000000000004: arithmetic has moved it off the short decimal that it stands for.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.frames import plain_frame

SAMPLE = 2000
"""At most so many numbers of a column are looked at as text at a time.

If the sample of a file misses the number with the most digits, the rounding only looks coarser than it is.
"""

FLOAT_TYPE_NAMES = {2.0**-53: "double", 2.0**-24: "single", 2.0**-11: "half"}
"""The name of each floating-point type, by its unit roundoff."""

_SHORT_ROUNDOFFS = {2: 2.0**-11, 4: 2.0**-24}
"""The unit roundoffs of half and single precision, by the number of bytes that a value takes."""

_KEPT_DIGITS = 15
"""Any decimal of so many digits comes back from a double. A longer text shows the double, and not a measurement."""

_ROUND_TRIP_DIGITS = 17
"""So many digits tell any two doubles apart. Some programs print zeros after them."""

_SHORT_DIGITS = 10
"""A column can have strays only if its decimals end within so many digits of its largest value."""

_STRAY_DISTANCE = 1e-4
"""How far a stray may lie from its decimal, in units of the last of those digits.

That allows for 45 to 450 roundings of the largest value, while a value with random digits passes once in 5,000 times.
"""

_EXACT_POWER = 22
"""The largest exponent for which a power of ten is a double."""

# The leading places of the smallest and of the largest double.
_LEAST_PLACE = -324
_GREATEST_PLACE = 308

_POWERS_OF_TEN = np.array([float(f"1e{place}") for place in range(_LEAST_PLACE, _GREATEST_PLACE + 1)])
"""The power of ten for each place from the least on. They are read from text, so that each is correctly rounded."""


class Places(NamedTuple):
    """How a column is printed: the most decimals, and the most significant digits, that any of its numbers has.

    Programs drop zeros at the end, so a single number says little. Each of the two counts gives a last place for a
    value, and the coarser place holds. With 4 decimals and 3 digits, 0.0123 ends in place −4 and 12.3 in place −1.
    That is right both for a column with a fixed number of decimals and for one with a fixed number of digits.
    """

    decimals: int
    digits: int

    @staticmethod
    def of_texts(texts: Iterable[str]) -> "Places":
        """The places of a column whose numbers are printed as these texts.

        Zeros at the end count, as in 1.50. But a double that is printed in full counts with its shortest text, and a
        stray with the decimal that it stands for.
        """
        texts = list(texts)
        values = np.array([float(text) for text in texts])
        meant_values = without_strays(values)
        for index, text in enumerate(texts):
            if _is_double_in_full(text):
                texts[index] = _shortest_text(meant_values[index])
        return Places._as_written(texts)

    @staticmethod
    def _as_written(texts: Iterable[str]) -> "Places":
        """The places of these texts, in which every digit counts."""
        numbers = [Decimal(text).as_tuple() for text in texts]
        decimals = max((-int(number.exponent) for number in numbers), default=0)
        digits = max((len(number.digits) for number in numbers), default=1)
        return Places(decimals, digits)

    @staticmethod
    def of_values(values: Array, float_type: str) -> "Places":
        """The places of a column of data that came as numbers: those of its shortest texts, without strays."""
        return Places.of_shortest_texts(without_strays(values, float_type), float_type)

    @staticmethod
    def of_shortest_texts(values: Array, float_type: str) -> "Places":
        """The places of the shortest texts that give the values back in their floating-point type.

        Printing is slow, so only a sample is printed, and then the values that need finer places than the sample.
        """
        if len(values) == 0:
            return Places(decimals=0, digits=1)
        places = Places(decimals=_LEAST_PLACE, digits=1)  # Every double needs more decimals than this.
        unexplained = values
        while len(unexplained):
            stride = len(unexplained) // SAMPLE + 1
            sample = unexplained[::stride].astype(float_type)
            sample_places = Places._as_written(map(_shortest_text, sample))
            finer = Places(max(places.decimals, sample_places.decimals), max(places.digits, sample_places.digits))
            # The search ends when a sample brings nothing finer, or has covered all that was left.
            if finer == places or len(sample) == len(unexplained):
                return finer
            places = finer
            unexplained = _unexplained_values(values, places, float_type)
        return places

    def half_units(self, values: Array, float_type: str) -> Array:
        """Half a unit in the last printed place of each value, which came in that floating-point type."""
        meant_values = without_strays(values, float_type)  # 0.9999999999999999 starts in the place that 1 does.
        last_place_by_digits = _leading_places(meant_values, float_type) + 1 - self.digits
        last_places = np.maximum(last_place_by_digits, -self.decimals)
        return 0.5 * 10.0**last_places


def _shortest_text(value: np.floating) -> str:
    """The shortest text that gives the value back in its type, without the ".0" that Python puts on a whole number."""
    return str(value).removesuffix(".0")


def _is_double_in_full(text: str) -> bool:
    """Whether the text is a double with more digits than a double keeps, as 1.000000000000000056e-01 is."""
    mantissa, _, _ = text.lower().partition("e")
    if "." not in mantissa or sum(map(str.isdigit, mantissa)) <= _KEPT_DIGITS:
        return False
    number = Decimal(text)
    digit_counts = (len(number.as_tuple().digits), _ROUND_TRIP_DIGITS)
    return any(Decimal(f"{float(text):.{count - 1}e}") == number for count in digit_counts)


def without_strays(values: Array, float_type: str = "double") -> Array:
    """The values of a column with each stray put back on its decimal. Only doubles are taken for strays.

    Nothing is changed unless every value lies next to a short decimal.
    """
    largest = np.abs(values).max(initial=0)
    if float_type != "double" or not 0 < largest < np.inf:
        return values
    leading_place = Decimal(str(largest)).adjusted()
    decimals = _SHORT_DIGITS - 1 - leading_place
    if decimals <= 0:  # The digits would end before the units, where whole numbers are exact.
        return values
    with np.errstate(all="ignore"):
        multiples = values / _POWERS_OF_TEN[leading_place - _LEAST_PLACE] * 10.0 ** (_SHORT_DIGITS - 1)
        distances = np.abs(multiples - np.rint(multiples))
    if not (distances <= _STRAY_DISTANCE).all():
        return values

    # Printing is slow, so the values that are plainly on their decimals are spared it.
    is_suspect = np.full(values.shape, True)
    if decimals <= _EXACT_POWER:
        is_suspect = values != np.round(values, decimals)
    suspects, suspect_indices = np.unique(values[is_suspect], return_inverse=True)
    meant_suspects = np.array([_meant_value(value, decimals) for value in suspects.tolist()])
    meant_values = np.array(values, float)
    meant_values[is_suspect] = meant_suspects[suspect_indices]
    return meant_values


def _meant_value(value: float, decimals: int) -> float:
    """The value rounded to these decimals, unless it has a short text of its own."""
    is_short = float(f"{value:.{_KEPT_DIGITS}g}") == value
    return value if is_short else round(value, decimals)


def _unexplained_values(values: Array, places: Places, float_type: str) -> Array:
    """The values that need finer places than these: they are no whole multiples of a unit in their last place."""
    with np.errstate(all="ignore"):
        multiples = values / (2 * places.half_units(values, float_type))
        # The value, the unit and their quotient are each rounded.
        tolerance = 2 * np.finfo(float_type).eps * np.abs(multiples)
        return values[np.abs(multiples - np.rint(multiples)) > tolerance]


def _leading_places(values: Array, float_type: str) -> Array:
    """The power of ten of each value's first printed digit.

    The logarithm alone can be off by one next to a power of ten: in single precision, 0.01 lies just below 10⁻².
    """
    sizes = np.abs(values)
    with np.errstate(divide="ignore", over="ignore"):
        nearest = np.rint(np.log10(sizes))
        table_indices = np.fmax(nearest - _LEAST_PLACE, 0).astype(int)  # The logarithm of zero is −∞.
        nearest_powers = _POWERS_OF_TEN.astype(float_type)[table_indices]
    # A value below its nearest power of ten, as its own type rounds that power, starts one place lower.
    return np.where(sizes < nearest_powers, nearest - 1, nearest)


def roundoff_of_type(dtype: object) -> float:
    """The unit roundoff of a numpy or pandas type. Any that is not a short float counts as a double."""
    if getattr(dtype, "kind", "") != "f":
        return UNIT_ROUNDOFF
    return _SHORT_ROUNDOFFS.get(getattr(dtype, "itemsize", 8), UNIT_ROUNDOFF)


def column_roundoffs(value: object) -> list[float]:
    """The unit roundoff of each column of a data frame, or a single one for anything else.

    Nested lists are judged by their first entry.
    """
    value = plain_frame("An argument", value)
    column_types = getattr(value, "dtypes", ()) if hasattr(value, "columns") else ()
    if len(column_types):
        return [roundoff_of_type(dtype) for dtype in column_types]
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return [roundoff_of_type(getattr(value, "dtype", None))]
