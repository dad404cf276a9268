"""The operations of a plan as Python expressions, and the names that those may use."""

import keyword
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from ..._terms.statement import ONE, Size
from ..system import System

OPTIONS = ("kind", "L", "zeros")
"""The parameters of the generated function that follow the letters."""

LONGEST_LINE = 120

_RESERVED = {
    *OPTIONS,
    *("values", "np", "solve", "abs", "max", "len", "float", "range", "ValueError", "_", "__debug__"),
    *("fold", "unfold", "as_shaped", "length_of", "checked_number", "printed_forms", "plain_forms"),
    *("Call", "Formulas", "Pattern"),
}


class Identifiers:
    """A Python name for each letter, which is its own wherever Python allows that."""

    def __init__(self, system: System) -> None:
        self._taken = set(_RESERVED)
        self._of_letter: dict[str, str] = {}
        self._of_role: dict[str, str] = {}
        # Letters that are identifiers choose first, so that they keep their names.
        for letter in sorted([*system.nodes, *system.size_names], key=lambda name: not name.isidentifier()):
            self[letter]

    def new(self, wanted: str) -> str:
        """An identifier that is not yet taken, and as like the wanted name as it can be."""
        characters = unicodedata.normalize("NFKC", wanted)  # That is how Python reads them.
        name = "".join(character if f"_{character}".isidentifier() else "_" for character in characters)
        if not name.isidentifier():
            name = f"_{name}"
        while name in self._taken or keyword.iskeyword(name):
            name += "_"
        self._taken.add(name)
        return name

    def of_role(self, role: str) -> str:
        """The identifier of something that is no letter, such as a function. It is the same each time."""
        if role not in self._of_role:
            self._of_role[role] = self.new(role)
        return self._of_role[role]

    def __getitem__(self, letter: str) -> str:
        if letter not in self._of_letter:
            self._of_letter[letter] = self.new(letter)
        return self._of_letter[letter]


class Tightness(IntEnum):
    """How tightly an expression binds."""

    SUM = 0
    PRODUCT = 1
    ATOM = 2


class Code(NamedTuple):
    """An expression, how tightly it binds, and whether a minus sign belongs in front of it."""

    text: str
    tightness: Tightness = Tightness.ATOM
    negative: bool = False

    def within(self, tightness: Tightness) -> str:
        """The text without the sign, in brackets unless it binds so tightly."""
        return self.text if self.tightness >= tightness else f"({self.text})"

    def __str__(self) -> str:
        return f"-{self.within(Tightness.PRODUCT)}" if self.negative else self.text


def _terms_of(text: str) -> list[str]:
    """The terms of a sum, each but the first with its sign."""
    cuts = [0]
    depth = 0
    for place, character in enumerate(text):
        if character in "([":
            depth += 1
        elif character in ")]":
            depth -= 1
        elif depth == 0 and text.startswith((" + ", " - "), place):
            cuts.append(place + 1)
    return [text[start:end].rstrip() for start, end in pairwise([*cuts, len(text)])]


class CodeWriter:
    """The `Operations` on `Code`. What is kept becomes one of the ``lines``. A factored matrix is just its name."""

    def __init__(self, names: Identifiers) -> None:
        self.names = names
        self.lines: list[str] = []
        self._indent = ""
        self._temporary_count = 0

    # Lines

    def write(self, *lines: str) -> None:
        """Add lines at the present depth."""
        self.lines += [self._indent + line if line else "" for line in lines]

    @contextmanager
    def function(self, name: str, parameters: Sequence[str]) -> Iterator[None]:
        """What is written within the block is the body of this function."""
        self.write(f"def {name}({', '.join(parameters)}):")
        outer_indent = self._indent
        self._indent += "    "
        yield
        self._indent = outer_indent

    def statement(self, head: str, value: Code) -> None:
        """Write an assignment or a return. A long sum gets a line for each term."""
        line = f"{head} {value}"
        terms = _terms_of(str(value))
        if len(self._indent + line) <= LONGEST_LINE or len(terms) == 1:
            self.write(line)
        else:
            self.write(f"{head} (", *(f"    {term}" for term in terms), ")")

    def listing(self, opening: str, items: Sequence[str], closing: str) -> None:
        """Write items between brackets, each on a line of its own if they do not fit on one."""
        line = f"{opening}{', '.join(items)}{closing}"
        if len(self._indent + line) <= LONGEST_LINE:
            self.write(line)
        else:
            self.write(opening, *(f"    {item}," for item in items), closing)

    def size(self, size: Size) -> str:
        """A size as an expression in the names of the sizes."""
        terms = []
        for names, coefficient in reversed(size):
            factors = [self.names[name] for name in names]
            if coefficient != 1 or not factors:
                factors.insert(0, str(coefficient))
            terms.append(" * ".join(factors))
        return " + ".join(terms).replace("+ -", "- ") or "0"

    # Operations

    def number(self, numerator: int, denominator: int) -> Code:
        if denominator == 1:
            return Code(str(abs(numerator)), Tightness.ATOM, numerator < 0)
        return Code(f"{abs(numerator)} / {denominator}", Tightness.PRODUCT, numerator < 0)

    def identity(self, size: Size) -> Code:
        return Code(f"np.eye({self.size(size)})")

    def zero(self, rows: Size, columns: Size) -> Code:
        return Code(f"np.zeros(({self.size(rows)}, {self.size(columns)}))")

    def block(self, grid: list[list[Code]]) -> Code:
        if len(grid) == 1 == len(grid[0]):
            return grid[0][0]
        rows = ", ".join(f"[{', '.join(map(str, row))}]" for row in grid)
        return Code(f"np.block([{rows}])")

    def rows(self, matrix: Code, start: Size, stop: Size) -> Code:
        text = f"{matrix.within(Tightness.ATOM)}[{self.size(start)} : {self.size(stop)}]"
        return Code(text, negative=matrix.negative)

    def transposed(self, matrix: Code) -> Code:
        if matrix.tightness == Tightness.ATOM and matrix.text.endswith(".T"):
            return Code(matrix.text.removesuffix(".T"), negative=matrix.negative)
        return Code(f"{matrix.within(Tightness.ATOM)}.T", negative=matrix.negative)

    def unfolded(self, matrix: Code, outer: Size, size: Size) -> Code:
        return Code(f"unfold({matrix.text}, {self.size(outer)}, {self.size(size)})", negative=matrix.negative)

    def folded(self, matrix: Code, outer: Size, rows: Size) -> Code:
        if outer == ONE:
            return Code(f"{matrix.within(Tightness.ATOM)}.reshape({self.size(rows)}, -1)", negative=matrix.negative)
        return Code(f"fold({matrix.text}, {self.size(outer)}, {self.size(rows)})", negative=matrix.negative)

    def added(self, left: Code, right: Code) -> Code:
        if right.negative:
            return Code(f"{left} - {right.within(Tightness.PRODUCT)}", Tightness.SUM)
        return Code(f"{left} + {right}", Tightness.SUM)

    def product(self, left: Code, right: Code) -> Code:
        text = f"{left.within(Tightness.PRODUCT)} @ {right.within(Tightness.ATOM)}"
        return Code(text, Tightness.PRODUCT, left.negative != right.negative)

    def kron(self, left: Code, right: Code) -> Code:
        return Code(f"np.kron({left.text}, {right.text})", negative=left.negative != right.negative)

    def scaled(self, matrix: Code, scalar: Code) -> Code:
        negative = matrix.negative != scalar.negative
        if scalar.text == "1":
            return matrix._replace(negative=negative)
        if matrix.text == "1":
            return scalar._replace(negative=negative)
        return Code(f"{scalar.within(Tightness.ATOM)} * {matrix.within(Tightness.ATOM)}", Tightness.PRODUCT, negative)

    def divided(self, matrix: Code, scalar: Code) -> Code:
        if str(scalar) == "1":
            return matrix
        text = f"{matrix.within(Tightness.PRODUCT)} / {scalar.within(Tightness.ATOM)}"
        return Code(text, Tightness.PRODUCT, matrix.negative != scalar.negative)

    def root(self, scalar: Code) -> Code:
        return Code(f"np.sqrt({scalar})")

    def trace(self, matrix: Code) -> Code:
        return Code(f"{matrix.within(Tightness.ATOM)}.diagonal().sum().reshape(1, 1)", negative=matrix.negative)

    def factored(self, matrix: Code) -> Code:
        return matrix if matrix.text == "1" else self.kept("", matrix)

    def solved(self, matrix: Code, right: Code, transposed: bool) -> Code:
        if transposed:
            matrix = self.transposed(matrix)
        return Code(f"solve({matrix.text}, {right.text})", negative=matrix.negative != right.negative)

    def kept(self, name: str, value: Code) -> Code:
        if name:
            identifier = self.names[name]
        elif value.text.isidentifier():
            return value
        else:
            self._temporary_count += 1
            identifier = self.names.new(f"t{self._temporary_count}")
        self.statement(f"{identifier} =", value)
        return Code(identifier)
