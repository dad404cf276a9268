"""Sums of products of matrix letters, with rational functions of scalars as coefficients.

A *word* is a product of letters. Each part of it that has the size 1×1 is an *atom*: it commutes with everything, so
it leaves the word and becomes a symbol in the coefficient. The derivation works in this algebra, and the prover, which
checks the result, in one of its own.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

import sympy

from eils._support.errors import LimitError

from .._terms.statement import ONE, Size

Word = tuple[int, ...]

_MOST_TERMS = 2000  # Nobody could print such a formula, and the prover would not finish.


class Letter(NamedTuple):
    expression: Any
    rows: Size
    columns: Size
    mirror: int  # the letter of its transpose


def common_start(words: Iterable[Word]) -> Word:
    return tuple(column[0] for column in takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False)))


def common_end(words: Iterable[Word]) -> Word:
    return common_start(word[::-1] for word in words)[::-1]


def tidy(coefficient: Any) -> Any:
    """The one form of a rational function. Cancelling is slow, and needed only if a sum divides."""
    if coefficient.is_Atom:
        return coefficient
    if any(power.exp < 0 and not power.base.is_Atom for power in coefficient.atoms(sympy.Pow)):
        coefficient = sympy.cancel(coefficient)
        if sympy.denom(coefficient).is_Add:
            return coefficient
    return sympy.expand(coefficient, power_exp=False, power_base=False, log=False, basic=False)


class Algebra:
    """The letters and atoms so far. ``size`` turns a size into a sympy expression."""

    def __init__(self, size: Callable[[Size], Any]) -> None:
        self.size = size
        self.letters: list[Letter] = []
        self.atoms: dict[Any, Word] = {}
        self._symbols: dict[Word, Any] = {}

    def letter(self, expression: Any, rows: Size, columns: Size, symmetric: bool = False) -> int:
        code = len(self.letters)
        if symmetric or rows == columns == ONE:
            self.letters.append(Letter(expression, rows, columns, code))
        else:
            self.letters.append(Letter(expression, rows, columns, code + 1))
            self.letters.append(Letter(sympy.Transpose(expression), columns, rows, code))
        return code

    def mirrored(self, word: Word) -> Word:
        return tuple(self.letters[code].mirror for code in reversed(word))

    def _atom(self, word: Word) -> Any:
        word = min(word, self.mirrored(word))
        if word not in self._symbols:
            self._symbols[word] = symbol = sympy.Symbol(f"s{len(self._symbols):03}")
            self.atoms[symbol] = word
        return self._symbols[word]

    def _without_atoms(self, word: Word, coefficient: Any) -> tuple[Word, Any]:
        kept, start = list[int](), None
        for code in word:
            start = len(kept) if self.letters[code].rows == ONE else start
            kept.append(code)
            if start is not None and self.letters[code].columns == ONE:
                coefficient, kept, start = coefficient * self._atom(tuple(kept[start:])), kept[:start], None
        return tuple(kept), coefficient

    def poly(self, rows: Size, columns: Size, terms: Iterable[tuple[Word, Any]] = ()) -> "Poly":
        collected: dict[Word, list[Any]] = {}
        for count, term in enumerate(terms):
            if count == _MOST_TERMS:
                raise LimitError(
                    f"A formula has grown past {_MOST_TERMS:,} terms. Make a long expression a constant of its own."
                )
            word, coefficient = self._without_atoms(*term)
            collected.setdefault(word, []).append(coefficient)
        sums = ((word, tidy(sympy.Add(*parts))) for word, parts in collected.items())
        return Poly(self, rows, columns, {word: coefficient for word, coefficient in sums if coefficient != 0})

    def word(self, word: Word, size: Size = ONE) -> "Poly":
        """``size`` is that of the identity, should the word be empty."""
        rows, columns = (self.letters[word[0]].rows, self.letters[word[-1]].columns) if word else (size, size)
        return self.poly(rows, columns, [(word, sympy.S.One)])

    def scalar(self, coefficient: Any) -> "Poly":
        return self.poly(ONE, ONE, [((), sympy.sympify(coefficient))])

    def atoms_in(self, coefficient: Any) -> list[Any]:
        return sorted(coefficient.free_symbols, key=lambda symbol: symbol.name)


class Occurrence(NamedTuple):
    """The term ``left`` X ``right`` of a column, or with ``transposed`` the term ``left`` Xᵀ ``right``."""

    transposed: bool
    left: "Poly"
    right: "Poly"


@dataclass(frozen=True)
class Poly:
    algebra: Algebra
    rows: Size
    columns: Size
    terms: dict[Word, Any]

    def like(self, terms: Iterable[tuple[Word, Any]]) -> "Poly":
        return self.algebra.poly(self.rows, self.columns, terms)

    def __add__(self, other: "Poly") -> "Poly":
        return self.like([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: "Poly") -> "Poly":
        return self + other * -1

    def __mul__(self, coefficient: Any) -> "Poly":
        return self.like((word, value * coefficient) for word, value in self.terms.items())

    def __matmul__(self, other: "Poly") -> "Poly":
        terms = ((u + v, a * b) for u, a in self.terms.items() for v, b in other.terms.items())
        return self.algebra.poly(self.rows, other.columns, terms)

    @property
    def T(self) -> "Poly":
        terms = {self.algebra.mirrored(word): value for word, value in self.terms.items()}
        return Poly(self.algebra, self.columns, self.rows, terms)

    @property
    def value(self) -> Any:
        """The multiple of the identity in it; all of a scalar."""
        return self.terms.get((), sympy.S.Zero)

    @property
    def length(self) -> int:
        """About the number of signs that it takes to print, where what all terms start and end with stands once."""
        atoms, start = self.algebra.atoms, common_start(self.terms)
        shared = len(start) + len(common_end(word[len(start) :] for word in self.terms))
        return shared + sum(
            1 + len(word) - shared + sum(len(atoms.get(part, ())) for part in sympy.preorder_traversal(value))
            for word, value in self.terms.items()
        )

    def _places(self, code: int) -> Iterator[tuple[bool, Word, Word, Any]]:
        algebra = self.algebra
        mirror = algebra.letters[code].mirror
        for word, value in self.terms.items():
            for at, letter in enumerate(word):
                if letter in (code, mirror):
                    yield letter != code, word[:at], word[at + 1 :], value
            for symbol in algebra.atoms_in(value):
                atom = algebra.atoms[symbol]
                reading = atom if code in atom else algebra.mirrored(atom)
                if code in reading:
                    at = reading.index(code)
                    yield False, word + reading[:at], reading[at + 1 :], value.diff(symbol)

    def occurrences(self, code: int) -> list[Occurrence]:
        """Of a letter in a column that is linear in it. Terms with the same right part are joined."""
        algebra, lefts = self.algebra, dict[tuple[bool, Word], list[tuple[Word, Any]]]()
        for transposed, before, after, value in self._places(code):
            lefts.setdefault((transposed, after), []).append((before, value))
        sizes = algebra.letters[code].rows, algebra.letters[code].columns
        return [
            Occurrence(transposed, algebra.poly(self.rows, sizes[transposed], terms), algebra.word(after))
            for (transposed, after), terms in sorted(lefts.items(), key=lambda pair: pair[0])
        ]

    def coefficient(self, code: int) -> "Poly":
        """The matrix that multiplies a letter which is a column or a scalar."""
        found = self.occurrences(code)
        return found[0].left if found else self.algebra.poly(self.rows, self.algebra.letters[code].rows)
