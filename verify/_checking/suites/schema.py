"""The JSON of a *suite*, a file of cases with their true values, as types.

There are two formats. "eils-reference" holds least squares problems, and docs/reference.md describes it.
"eils-theory-reference" holds values for the letters of a derived theory, and docs/reference.md describes that too. Both
have the same top level. Real numbers are stored as strings, so that no reader of JSON rounds them.

These types say what a sound file holds. The code that reads a case still has to refuse one that differs.
"""

from collections.abc import Mapping
from typing import Generic, NotRequired, TypeAlias, TypedDict, TypeVar

NumberTexts: TypeAlias = str | list["NumberTexts"]
"""A number as a string, a vector as a list of those, or a matrix as a list of its rows."""

QuantityTexts: TypeAlias = dict[str, str | list[str]]
"""A decimal string for each quantity that is a number, and a list of them for each that is a vector, by its name."""

CaseTags: TypeAlias = dict[str, str | int | bool]
"""How a case of a seeded suite was drawn: its style, its scaling, and so on. Any other case has no tags."""


class StoredInputs(TypedDict):
    """The problem of a least squares case, and the options of its condition numbers."""

    family: str
    m: int
    n: int
    s: int
    k: int  # The number of columns of L.
    numbers: str  # "double" if each entry is the double nearest to its text, and "exact" if it is the text itself.
    A: NumberTexts
    b: NumberTexts
    B: NumberTexts
    d: NumberTexts
    W: NumberTexts | None  # A diagonal or a matrix.
    L: NumberTexts
    J: list[int]
    weights: dict[str, NumberTexts] | None  # Doubles, by the fields of `Weights`. None means the relative number.
    zeros: str
    data_norm: str


class StoredTruth(TypedDict):
    """The certified values of a least squares case, for each attribute of `Reference`."""

    values: QuantityTexts
    radii: QuantityTexts  # How far the truth can lie from each value.
    cond: dict[str, str]  # The yardstick of each quantity's error.
    confirmed_by_mpmath: bool


class StoredCase(StoredInputs, StoredTruth):
    """One case of the format "eils-reference"."""

    id: NotRequired[str]  # A case gets it when it is put into a suite.
    tags: CaseTags


class StoredTheoryCase(TypedDict):
    """One case of the format "eils-theory-reference"."""

    id: NotRequired[str]  # A case gets it when it is put into a suite.
    style: str
    sizes: dict[str, int]
    values: dict[str, NumberTexts]  # Doubles, by the names of the letters.
    L: NumberTexts
    zeros: str
    results: QuantityTexts  # The true condition numbers, and the output with its columns above each other.
    output_shape: NotRequired[list[int]]  # Its rows and columns, unless it is a column.
    cond: dict[str, str]  # The yardstick of each result's error.


StoredCaseT = TypeVar("StoredCaseT", bound=Mapping[str, object])


class StoredSuite(TypedDict, Generic[StoredCaseT]):
    """The top level of a suite in either format. All but the ``cases`` is its *head*."""

    format: str
    version: int
    theory: NotRequired[list[str]]  # The lines that state a theory's problem.
    method: str | dict[str, str]  # How the values were made, in words.
    digits: int
    seed: int | None  # None if the problems were not drawn.
    sha256: str  # The checksum of all other keys.
    cases: list[StoredCaseT]
