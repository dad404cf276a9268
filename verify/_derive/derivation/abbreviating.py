"""Names for the sums within a map, which keep its formulas short.

A map is a sum of *pieces* W·(Vᵀ⊗U). Each U or V that is a sum becomes one letter, times what all its terms start and
end with. That stays outside, so that the letter serves in several places.
"""

from collections.abc import Iterable, Iterator

from ..._prover.algebra import Poly
from ..._terms.statement import ONE
from .kronecker import PolyPiece, ratio_of
from .ring import Definition, Ring, Role
from .simplifying import Simplifier
from .writing import Tokens, common_end, common_start, words_of


class Abbreviations:
    """The letters that have been given to sums. ``definitions`` says what each stands for."""

    def __init__(self, ring: Ring, simplifier: Simplifier, definitions: Iterable[Definition] = ()) -> None:
        self.definitions = list(definitions)
        self._ring = ring
        self._algebra = ring.algebra
        self._simplifier = simplifier

    def shared_start(self, pieces: Iterable[PolyPiece]) -> Tokens:
        """The tokens with which the terms of all pieces start in the derivative."""
        return common_start(word for piece in pieces for word in words_of(self._leading_factor(piece)))

    def _leading_factor(self, piece: PolyPiece) -> Poly:
        """The factor with which the piece's term of the derivative starts: U, or Vᵀ in a term Vᵀ Zᵀ Uᵀ."""
        if _is_written_transposed(piece):
            return self._simplifier.shortest(self._algebra.transpose(piece.V))
        return piece.U

    def in_piece(self, piece: PolyPiece, start: Tokens = ()) -> PolyPiece:
        """The piece with a letter for each sum. The start of its leading factor stays outside the letter."""
        leading = self._in_factor(self._leading_factor(piece), start)
        if _is_written_transposed(piece):
            return piece._replace(U=self._in_factor(piece.U), V=self._algebra.transpose(leading))
        return piece._replace(U=leading, V=self._in_factor(piece.V))

    def _in_factor(self, poly: Poly, start: Tokens = ()) -> Poly:
        """A sum as one term, with an earlier letter if one fits, and otherwise with a new one."""
        algebra = self._algebra
        words = words_of(poly)
        if len(words) < 2:
            return poly
        if poly.rows == ONE != poly.columns and not start:  # A row is named as the transpose of a column.
            return algebra.transpose(self._in_factor(algebra.transpose(poly)))
        atoms, without_atoms = self._ring.writer.without_common_atoms(poly)

        def around(letter: Poly, before: Tokens, after: Tokens) -> Poly:
            first = algebra.single("".join(before), poly.rows, atoms)
            return algebra.mul(algebra.mul(first, letter), algebra.single("".join(after), poly.columns))

        for before, after in _shared_ends(words, start):
            letter = self._earlier_letter(self._ring.writer.between(without_atoms, before, after))
            if letter is not None:
                return around(letter, before, after)

        is_column = poly.columns == ONE and not start
        end = () if is_column else common_end(words, start)
        core = self._ring.writer.between(without_atoms, start, end)
        return around(self._new_letter(core, Role.COLUMN if is_column else Role.SUM), start, end)

    def _earlier_letter(self, core: Poly) -> Poly | None:
        """A sum as a number times an earlier letter or its transpose, or None if it is no such thing."""
        algebra = self._algebra
        for _, letter, meaning in self.definitions:
            transposed_meaning = self._simplifier.shortest(algebra.transpose(meaning))
            for candidate, known in ((letter, meaning), (algebra.transpose(letter), transposed_meaning)):
                ratio = ratio_of(core, known)
                if ratio is not None:
                    return algebra.scaled(ratio, candidate)
        return None

    def _new_letter(self, core: Poly, role: Role) -> Poly:
        """A sum as a new letter, or as minus one, so that the shortest term within the letter has a plus sign."""
        shortest = min(core.terms, key=lambda monomial: (monomial.length, len(monomial.atoms), monomial))
        sign = 1 if core.terms[shortest] > 0 else -1
        definition = self._ring.abbreviation(self._algebra.scaled(sign, core), role)
        self.definitions.append(definition)
        return self._algebra.scaled(sign, definition.letter)


def _shared_ends(words: list[Tokens], preferred_start: Tokens) -> Iterator[tuple[Tokens, Tokens]]:
    """Each pair of a start and an end that all the words have, first those with the preferred start."""
    longest_start = common_start(words)
    for start in (preferred_start, *(longest_start[:length] for length in range(len(longest_start) + 1))):
        longest_end = common_end(words, start)
        for position in range(len(longest_end) + 1):
            yield start, longest_end[position:]


def _is_written_transposed(piece: PolyPiece) -> bool:
    """Whether U Z V is a row, so that its vec is written Vᵀ Zᵀ Uᵀ."""
    return piece.U.rows == ONE and piece.V.columns != ONE
