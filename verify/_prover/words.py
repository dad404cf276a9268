"""Products of letters, as the search stores them.

A word is a string with one character for each letter. A Kronecker product inside it is written "(u|v)", with a
filler character for an identity factor. Parts of size 1×1 are taken out as atoms, which commute.
"""

import re
from functools import cache, reduce
from typing import Any, NamedTuple

from .._terms.statement import ONE, Size, size_product, size_sum

Product = tuple[tuple[str, ...], str]
"""Atoms and a word."""

_TOKEN = re.compile(r"\([^)]*\)|.")
_FIRST_CHARACTER = 0x100


class Letter(NamedTuple):
    rows: Size
    columns: Size
    origin: Any  # the index of a node of the statement, or the step that gives the letter
    transposed: bool


def tokens(word: str) -> list[str]:
    return _TOKEN.findall(word)


def factors(token: str) -> list[str]:
    return token[1:-1].split("|")


class Alphabet:
    def __init__(self) -> None:
        self.letters: dict[str, Letter] = {}
        self.siblings: dict[str, str] = {}  # for each part and its transpose, all parts of that partition
        self._characters: dict[Any, str] = {}
        self._transposes: dict[int, str] = {}
        self._weights: dict[int, str | None] = dict.fromkeys(map(ord, "(|)"))
        self._fillers: set[str] = set()
        self._cancel: dict[str, bool] = {}
        self.join = cache(self._join)
        self.transposed = cache(self._transposed)

    def letter(self, origin: Any, rows: Size, columns: Size, weight: int | None = None, key: Any = None) -> str:
        """``weight`` is its degree: by default 0 for a scalar, else 1. ``key`` stands in for an unhashable origin."""
        key = origin if key is None else key
        if key not in self._characters:
            code = _FIRST_CHARACTER + len(self.letters)
            self._characters[key] = chr(code)
            self.letters[chr(code)] = Letter(rows, columns, origin, False)
            self.letters[chr(code + 1)] = Letter(columns, rows, origin, True)
            scalar = rows == columns == ONE
            self._weights[code] = self._weights[code + 1] = "." * (weight or (not scalar))
            if not scalar:
                self._transposes |= {code: chr(code + 1), code + 1: chr(code)}
        return self._characters[key]

    def parts(self, sizes: tuple[Size, ...]) -> str:
        """The column blocks of an identity."""
        found = "".join(self.letter(("part", sizes, i), size_sum(sizes), size) for i, size in enumerate(sizes))
        for part in found:
            self.siblings[part] = self.siblings[self.transposed(part)] = found
            self._cancel |= {self.transposed(part) + other: other == part for other in found}
        return found

    def _filler(self, size: Size) -> str:
        filler = self.letter(("identity", size), size, size)
        self._transposes[ord(filler)], self._weights[ord(filler)] = filler, None
        self._fillers.add(filler)
        return filler

    def degree(self, word: str) -> int:
        return len(word.translate(self._weights))

    def shape(self, word: str) -> tuple[Size, Size]:
        """Of a word that is not empty."""
        if "(" not in word:
            return self.letters[word[0]].rows, self.letters[word[-1]].columns
        layers = self._layers(word)
        return reduce(size_product, self._slots(layers[0], 0), ONE), reduce(
            size_product, self._slots(layers[-1], 1), ONE
        )

    def halves(self, word: str) -> list[str]:
        """A word without Kronecker products, split into a column and a row if it is an outer product."""
        cut = next((i for i in range(1, len(word)) if self.letters[word[i]].rows == ONE), None)
        return [word] if cut is None else [word[:cut], word[cut:]]

    def _atom(self, word: str) -> str:
        return min(word, self.transposed(word))

    def _transposed(self, word: str) -> str:
        if "(" not in word:
            return word[::-1].translate(self._transposes)
        layers = [[self.transposed(factor) for factor in layer] for layer in reversed(self._layers(word))]
        return "".join(self._written(self._tidy(layer, [])) for layer in layers)

    def _concatenated(self, left: str, right: str) -> str | None:
        while (same := self._cancel.get(left[-1:] + right[:1])) is not None:
            if not same:
                return None
            left, right = left[:-1], right[1:]
        return left + right

    def _join(self, left: str, right: str) -> Product | None:
        """The product of two words; None if it is zero."""
        if "(" in left or "(" in right:
            return self._from_layers(self._layers(left) + self._layers(right))
        word = self._concatenated(left, right)
        if word is None:
            return None
        start = next((i for i, letter in enumerate(word) if self.letters[letter].rows == ONE), len(word))
        end = next((i + 1 for i in range(start, len(word)) if self.letters[word[i]].columns == ONE), None)
        return ((), word) if end is None else ((self._atom(word[start:end]),), word[:start] + word[end:])

    def beside(self, left: str, left_columns: Size, right: str, right_columns: Size) -> Product | None:
        """The Kronecker product of two words."""
        if (not left and left_columns == ONE) or (not right and right_columns == ONE):
            return (), left + right
        sides = [(self._layers(left), left_columns), (self._layers(right), right_columns)]
        count = max(len(layers) for layers, _ in sides)
        for layers, columns in sides:
            identity = [self._filler(size) for size in (self._slots(layers[-1], 1) if layers else [columns])]
            layers += [identity] * (count - len(layers))
        return self._from_layers([first + second for first, second in zip(sides[0][0], sides[1][0], strict=True)])

    def _layers(self, word: str) -> list[list[str]]:
        pieces = [piece for piece in re.split(r"(\([^)]*\))", word) if piece]
        return [factors(piece) if piece[0] == "(" else self.halves(piece) for piece in pieces]

    def _slots(self, layer: list[str], side: int) -> list[Size]:
        return [size for factor in layer if (size := self.shape(factor)[side]) != ONE]

    def _tidy(self, layer: list[str], atoms: list[str]) -> list[str]:
        """Move 1×1 factors into the atoms, and columns in front of the rows next to them."""
        keyed, barriers = list[tuple[int, int, int, str]](), 0
        for factor in layer:
            is_row, is_column = (size == ONE for size in self.shape(factor))
            if is_row and is_column:
                atoms.append(self._atom(factor))
            else:
                keyed.append((barriers, 0 if is_column else 1 if is_row else 2, len(keyed), factor))
                barriers += not (is_row or is_column)
        return [] if self._fillers.issuperset(key[-1] for key in keyed) else [key[-1] for key in sorted(keyed)]

    def _written(self, layer: list[str]) -> str:
        plain = len(self._slots(layer, 0)) <= 1 and len(self._slots(layer, 1)) <= 1
        return "".join(layer) if plain else f"({'|'.join(layer)})"

    def _mixed_product(self, left: list[str], right: list[str]) -> list[str] | None:
        if not left or not right:
            return left + right
        if self.shape(left[0])[1] == ONE:
            head, rest = left[0], self._mixed_product(left[1:], right)
        elif self.shape(right[0])[0] == ONE:
            head, rest = right[0], self._mixed_product(left, right[1:])
        else:
            word = self._concatenated(*("" if side[0] in self._fillers else side[0] for side in (left, right)))
            if word is None:
                return None
            rows = self.shape(left[0])[0]
            head, rest = (word or (self._filler(rows) if rows != ONE else ""), self._mixed_product(left[1:], right[1:]))
        return None if rest is None else [head] * bool(head) + rest

    def _from_layers(self, layers: list[list[str]]) -> Product | None:
        atoms: list[str] = []
        stack: list[list[str]] = []
        for layer in layers:
            fits = stack and self._slots(stack[-1], 1) == self._slots(layer, 0)
            merged = self._mixed_product(stack.pop(), layer) if fits else layer
            if merged is None:
                return None
            if merged := self._tidy(merged, atoms):
                stack.append(merged)
        return tuple(atoms), "".join(map(self._written, stack))
