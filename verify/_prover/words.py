"""Letters, and the normal form of their products.

A *letter* is a generator of the algebra in which the search works: a matrix that is not expanded any further, such as
a symbol or an inverse. It is stored as one character, and its transpose as the next one. A *word* is a product of
letters, stored as a string. The empty word is an identity. Words are ordered first by their *degree*, which is the sum
of the *weights* of their letters. The search rewrites larger words into smaller ones.

Multiplication applies three laws at once, so that no rewriting rule is needed for them:

- A stretch of a word that is 1×1 commutes with everything. It is taken out as an *atom*, and stored as the smaller of
  itself and its transpose.
- Block matrices are written with *parts*, the column blocks Eᵢ of an identity. EᵢᵀEⱼ is I for i = j, and otherwise 0.
- (A⊗B)(C⊗D) = AC⊗BD, where the sizes fit.

For the last law a word is read as a product of *layers*. A layer is a Kronecker product, held as the list of its
*factors*, which are words without Kronecker products. A factor that is an identity is written as a *filler*, a letter
of degree 0. The *slots* of a layer are the row counts, or the column counts, of its factors, without those that are 1.
Two layers merge if the slots between them agree. Within a word, the layer u⊗v is written "(u|v)". A *token* is such a
bracket, or a letter outside of brackets.
"""

import re
from collections.abc import Hashable
from functools import cache, reduce
from typing import NamedTuple

from .._terms.statement import ONE, Size, size_product, size_sum

NestedStep = tuple[object, ...]
"""A step of a certificate that may hold polynomials, derivations and further steps in the place of indices of nodes."""

Expression = int | NestedStep
"""A matrix as a certificate can name it: by the index of a node of the statement, or by a step."""

Layer = list[str]
"""The factors of a Kronecker product."""

_TOKEN = re.compile(r"\([^)]*\)|.")
_BRACKET = re.compile(r"(\([^)]*\))")
_FIRST_CHARACTER = 0x100
"""The code of the first letter. It lies beyond all punctuation."""


class Letter(NamedTuple):
    """What a character stands for: a matrix or its transpose. ``origin`` is how a certificate names that matrix."""

    rows: Size
    columns: Size
    origin: Expression
    transposed: bool


class WordProduct(NamedTuple):
    """A product in normal form: the atoms that were taken out, and the word that remains."""

    atoms: tuple[str, ...]
    word: str


def tokens(word: str) -> list[str]:
    """The tokens of a word: each Kronecker product in its brackets, and each letter outside of those."""
    return _TOKEN.findall(word)


def factors(token: str) -> Layer:
    """The factors of a token such as "(u|v)"."""
    return token[1:-1].split("|")


class Alphabet:
    """The letters of one search, and the operations on words that have to know their shapes.

    Letters get their characters in the order in which they are asked for, and that order breaks ties between words.

    Attributes
    ----------
    letters
        What each character stands for.
    siblings
        For each part and for its transpose, all parts of the same identity.
    degree, shape, join, kron, transposed
        `_degree` and so on with a cache, since the search asks for the same words again and again.
    """

    def __init__(self) -> None:
        self.letters: dict[str, Letter] = {}
        self.siblings: dict[str, str] = {}
        self._characters: dict[Hashable, str] = {}
        self._fillers: set[str] = set()
        self._gives_identity: dict[str, bool] = {}  # For each word EᵢᵀEⱼ: whether it is I, and not 0.
        # Two tables for str.translate. One turns a letter into its transpose, the other into as many dots as it weighs.
        self._transposes: dict[int, str] = {}
        self._dots: dict[int, str] = dict.fromkeys(map(ord, "(|)"), "")
        self.degree = cache(self._degree)
        self.shape = cache(self._shape)
        self.join = cache(self._join)
        self.kron = cache(self._kron)
        self.transposed = cache(self._transposed)

    # Making letters

    def letter(
        self, origin: Expression, rows: Size, columns: Size, weight: int | None = None, key: Hashable | None = None
    ) -> str:
        """The character of the letter with this origin, which is made if it is new.

        The origin is the node or the step by which a certificate names the matrix. One that is not hashable needs a
        ``key`` to be recognized by. By default a scalar weighs 0 and any other letter 1.
        """
        if key is None:
            key = origin
        if key in self._characters:
            return self._characters[key]

        code = _FIRST_CHARACTER + len(self.letters)
        character = chr(code)
        transpose = chr(code + 1)
        self._characters[key] = character
        self.letters[character] = Letter(rows, columns, origin, transposed=False)
        self.letters[transpose] = Letter(columns, rows, origin, transposed=True)

        is_scalar = rows == columns == ONE
        if weight is None:
            weight = 0 if is_scalar else 1
        # The degree of a word is counted by turning each letter into as many dots as it weighs.
        self._dots[code] = self._dots[code + 1] = "." * weight
        if not is_scalar:  # A scalar is its own transpose.
            self._transposes[code] = transpose
            self._transposes[code + 1] = character
        return character

    def parts(self, sizes: tuple[Size, ...]) -> str:
        """The letters of the parts into which these column counts cut an identity."""
        rows = size_sum(sizes)
        parts = "".join(self.letter(("part", sizes, i), rows, columns) for i, columns in enumerate(sizes))
        for part in parts:
            transpose = self.transposed(part)
            self.siblings[part] = self.siblings[transpose] = parts
            for other in parts:
                # The word EᵢᵀEⱼ is I if the two parts are the same, and otherwise 0.
                self._gives_identity[transpose + other] = other == part
        return parts

    def _filler(self, size: Size) -> str:
        """The letter that stands for the identity of this size within a layer."""
        filler = self.letter(("identity", size), size, size)
        self._transposes[ord(filler)] = filler
        self._dots[ord(filler)] = ""
        self._fillers.add(filler)
        return filler

    # Reading words

    def _degree(self, word: str) -> int:
        """The sum of the weights of the word's letters."""
        return len(word.translate(self._dots))

    def _shape(self, word: str) -> tuple[Size, Size]:
        """The rows and columns of a word that is not empty."""
        if "(" not in word:
            return self.letters[word[0]].rows, self.letters[word[-1]].columns
        layers = self._layers(word)
        rows = reduce(size_product, self._row_slots(layers[0]), ONE)
        columns = reduce(size_product, self._column_slots(layers[-1]), ONE)
        return rows, columns

    def halves(self, word: str) -> Layer:
        """The word as a layer: [x, yᵀ] for an outer product xyᵀ, or else [word]. It must hold no Kronecker product."""
        for cut in range(1, len(word)):
            if self.letters[word[cut]].rows == ONE:
                return [word[:cut], word[cut:]]
        return [word]

    def _atom(self, word: str) -> str:
        """The form in which a 1×1 word is stored, which is the same for its transpose."""
        return min(word, self.transposed(word))

    # Operations on words

    def _transposed(self, word: str) -> str:
        """The transpose of a word."""
        if "(" not in word:
            return word[::-1].translate(self._transposes)
        transpose = ""
        for layer in reversed(self._layers(word)):
            transposed_factors = [self.transposed(factor) for factor in layer]
            # Transposing turns columns into rows, so the factors are ordered again. No atom arises: no factor is 1×1.
            transpose += self._as_word(self._normal_layer(transposed_factors, atoms=[]))
        return transpose

    def _join(self, left: str, right: str) -> WordProduct | None:
        """The product of two words, or None if it is zero."""
        if "(" in left or "(" in right:
            return self._product_of_layers(self._layers(left) + self._layers(right))
        word = self._concatenated(left, right)
        return None if word is None else self._with_atom_taken_out(word)

    def _concatenated(self, left: str, right: str) -> str | None:
        """The product of two words that hold no Kronecker product, or None if it is zero.

        Each EᵢᵀEⱼ at the seam between the two is worked out. Atoms are not yet taken out.
        """
        while True:
            seam = left[-1:] + right[:1]
            if seam not in self._gives_identity:  # Its keys are the words EᵢᵀEⱼ, with True for I and False for 0.
                return left + right
            if not self._gives_identity[seam]:
                return None
            left = left[:-1]
            right = right[1:]

    def _with_atom_taken_out(self, word: str) -> WordProduct:
        """The word with its first 1×1 stretch as an atom. Two words in normal form make at most one such stretch."""
        start = None
        for position, character in enumerate(word):
            letter = self.letters[character]
            if start is None and letter.rows == ONE:
                start = position
            if start is not None and letter.columns == ONE:
                end = position + 1
                return WordProduct((self._atom(word[start:end]),), word[:start] + word[end:])
        return WordProduct((), word)

    def _kron(self, left: str, left_columns: Size, right: str, right_columns: Size) -> WordProduct | None:
        """The Kronecker product of two words, or None if it is zero. The column counts give empty words their sizes."""
        if (not left and left_columns == ONE) or (not right and right_columns == ONE):
            return WordProduct((), left + right)  # One of the two is the number 1.
        left_layers = self._layers(left)
        right_layers = self._layers(right)
        # (A₁A₂)⊗B = (A₁⊗B)(A₂⊗I): the word with fewer layers is padded with identities, and then the layers pair up.
        count = max(len(left_layers), len(right_layers))
        left_layers = self._padded(left_layers, left_columns, count)
        right_layers = self._padded(right_layers, right_columns, count)
        side_by_side = [first + second for first, second in zip(left_layers, right_layers, strict=True)]
        return self._product_of_layers(side_by_side)

    # Layers

    def _layers(self, word: str) -> list[Layer]:
        """The layers of a word. An outer product xyᵀ is read as x⊗yᵀ."""
        pieces = [piece for piece in _BRACKET.split(word) if piece]
        return [factors(piece) if piece[0] == "(" else self.halves(piece) for piece in pieces]

    def _row_slots(self, layer: Layer) -> list[Size]:
        """The row counts of the layer's factors, without those that are 1."""
        return [rows for rows, _ in map(self.shape, layer) if rows != ONE]

    def _column_slots(self, layer: Layer) -> list[Size]:
        """The column counts of the layer's factors, without those that are 1."""
        return [columns for _, columns in map(self.shape, layer) if columns != ONE]

    def _padded(self, layers: list[Layer], columns: Size, count: int) -> list[Layer]:
        """The layers of a word with that many columns, followed by identities until there are ``count`` layers."""
        slots = self._column_slots(layers[-1]) if layers else [columns]
        identity = [self._filler(size) for size in slots]
        return layers + [identity] * (count - len(layers))

    def _as_word(self, layer: Layer) -> str:
        """The layer as it is written in a word. One matrix or one outer product needs no brackets."""
        if len(self._row_slots(layer)) <= 1 and len(self._column_slots(layer)) <= 1:
            return "".join(layer)
        return f"({'|'.join(layer)})"

    def _normal_layer(self, layer: Layer, atoms: list[str]) -> Layer:
        """The layer in normal form, which is empty for an identity. Its 1×1 factors are appended to ``atoms``.

        Since yᵀ⊗x = x⊗yᵀ, a factor that is a column vector moves in front of the row vectors just before it. Nothing
        moves past a factor that is no vector.
        """
        ordered: Layer = []
        waiting_rows: Layer = []
        for factor in layer:
            rows, columns = self.shape(factor)
            if rows == columns == ONE:
                atoms.append(self._atom(factor))
            elif rows == ONE:
                waiting_rows.append(factor)
            elif columns == ONE:
                ordered.append(factor)
            else:
                ordered += [*waiting_rows, factor]
                waiting_rows = []
        ordered += waiting_rows
        return [] if self._fillers.issuperset(ordered) else ordered

    def _merged(self, left: Layer, right: Layer) -> Layer | None:
        """The product of two layers whose slots agree, factor by factor, or None if it is zero.

        That is (A⊗B)(C⊗D) = AC⊗BD. A left factor with one column, or a right factor with one row, has no partner in the
        other layer, and passes through as it is.
        """
        left = list(left)
        right = list(right)
        merged: Layer = []
        while left and right:
            left_rows, left_columns = self.shape(left[0])
            right_rows, _ = self.shape(right[0])
            if left_columns == ONE:
                merged.append(left.pop(0))
            elif right_rows == ONE:
                merged.append(right.pop(0))
            else:
                word = self._concatenated(self._unfilled(left.pop(0)), self._unfilled(right.pop(0)))
                if word is None:
                    return None
                if word:
                    merged.append(word)
                elif left_rows != ONE:  # The product is an identity, which is left out if it is the number 1.
                    merged.append(self._filler(left_rows))
        return merged + left + right  # At most one layer has factors left, and those have no partners.

    def _unfilled(self, factor: str) -> str:
        """The factor as a word outside of a layer, where an identity is empty."""
        return "" if factor in self._fillers else factor

    def _product_of_layers(self, layers: list[Layer]) -> WordProduct | None:
        """The product of the layers, with neighbours merged wherever their slots agree, or None if it is zero."""
        atoms: list[str] = []
        finished: list[Layer] = []
        for layer in layers:
            if finished and self._column_slots(finished[-1]) == self._row_slots(layer):
                merged = self._merged(finished.pop(), layer)
                if merged is None:
                    return None
                layer = merged
            layer = self._normal_layer(layer, atoms)  # Its 1×1 factors move to ``atoms``. An identity comes back empty.
            if layer:
                finished.append(layer)
        return WordProduct(tuple(atoms), "".join(map(self._as_word, finished)))
