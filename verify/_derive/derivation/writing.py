"""Polynomials of the prover's algebra as sympy expressions, with common factors taken out.

A polynomial is a sum of *words*, each times a rational number and some scalar *atoms*. A word is a string of *tokens*,
and a token is a letter or a Kronecker product "(u|v)". A *part* is a letter for a column block Eᵢ of an identity, so
that ΣEᵢXᵢ is the Xᵢ above each other. `verify._prover.words` has the details.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import takewhile
from operator import and_
from typing import Literal, NamedTuple, TypeAlias, cast

import sympy

from ..._prover.algebra import Algebra, Poly
from ..._prover.operators import Operators
from ..._prover.words import factors, tokens
from ..._terms.constructs import Commutation, Vec, unevaluated
from ..._terms.statement import ONE, Size

Tokens: TypeAlias = tuple[str, ...]
"""A word, or a stretch of one, by its tokens."""

Factoring: TypeAlias = Literal["left", "any", "mirrored"]
"""Where common factors are taken out. "mirrored" keeps a symmetric matrix looking so, as X (…) Xᵀ."""


class _Group(NamedTuple):
    """Words that share their first and their last tokens."""

    words: list[Tokens]
    start: Tokens
    end: Tokens

    @property
    def saving(self) -> int:
        """The number of tokens that it saves to write the shared ones once."""
        return (len(self.words) - 1) * (len(self.start) + len(self.end))


def words_of(poly: Poly) -> list[Tokens]:
    """The distinct words of a polynomial."""
    return list(dict.fromkeys(tuple(tokens(monomial.word)) for monomial in poly.terms))


def common_start(words: Iterable[Tokens]) -> Tokens:
    """The tokens with which all the words start."""
    agreeing_columns = takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))
    return tuple(column[0] for column in agreeing_columns)


def common_end(words: Iterable[Tokens], start: Tokens = ()) -> Tokens:
    """The tokens with which all the words end, after their common start."""
    return common_start(word[len(start) :][::-1] for word in words)[::-1]


def is_negative(poly: Poly) -> bool:
    """Whether every term has a minus sign."""
    return all(coefficient < 0 for coefficient in poly.terms.values())


def product(*factors: sympy.Expr) -> sympy.Expr:
    """The product as it is written. sympy's own operators would simplify it."""
    return factors[0] if len(factors) == 1 else sympy.MatMul(*factors)


class Writer:
    """Writes polynomials as expressions. ``expressions`` has that of each letter which is no operator and no part."""

    def __init__(self, algebra: Algebra, operators: Operators, size: Callable[[Size], sympy.Expr]) -> None:
        self.expressions: dict[str, sympy.Expr] = {}
        self._algebra = algebra
        self._alphabet = algebra.alphabet
        self._operators = operators
        self._size = size

    def between(self, poly: Poly, start: Tokens, end: Tokens) -> Poly:
        """What is left of a polynomial if that start and that end, which all its words have, are taken off."""
        rows = self._alphabet.shape(start[-1])[1] if start else poly.rows
        columns = self._alphabet.shape(end[0])[0] if end else poly.columns
        terms = {}
        for monomial, coefficient in poly.terms.items():
            middle = monomial.word.removeprefix("".join(start)).removesuffix("".join(end))
            terms[self._algebra.monomial(monomial.atoms, middle)] = coefficient
        return Poly(rows, columns, terms)

    def without_common_atoms(self, poly: Poly) -> tuple[list[str], Poly]:
        """The atoms that all terms of a polynomial share, and the polynomial divided by them."""
        shared_atoms = reduce(and_, (Counter(monomial.atoms) for monomial in poly.terms))
        terms = {}
        for monomial, coefficient in poly.terms.items():
            own_atoms = Counter(monomial.atoms) - shared_atoms
            terms[self._algebra.monomial(own_atoms.elements(), monomial.word)] = coefficient
        return list(shared_atoms.elements()), Poly(poly.rows, poly.columns, terms)

    # Letters and words

    def _letter(self, character: str) -> sympy.Expr:
        """The expression of one letter."""
        if character in self.expressions:
            return self.expressions[character]
        letter = self._alphabet.letters[character]
        if character in self._alphabet.siblings:
            return self._blocks(self._algebra.single(character))
        if letter.transposed:
            return sympy.Transpose(self._letter(self._alphabet.transposed(character)))
        if character in self._operators.meanings:
            operation, argument = self._operators.meanings[character]
            if operation == "commutation":
                return unevaluated(Commutation, self._size(argument.rows), self._size(argument.columns))
            return unevaluated(Vec if operation == "vec" else sympy.Trace, self.matrix(argument))
        match letter.origin:
            case ("trace", ("identity", size)):
                return self._size(cast(Size, size))
        return sympy.Identity(self._size(letter.rows))  # Any other letter fills a place in a Kronecker product.

    def _token(self, token: str) -> sympy.Expr:
        """The expression of a letter or of a Kronecker product."""
        if len(token) == 1:
            return self._letter(token)
        words = factors(token)
        # A column before a row is their outer product. Writing it so leaves at least two factors.
        for position in reversed(range(len(words) - 1)):
            first, second = words[position : position + 2]
            if len(words) > 2 and self._alphabet.shape(first)[1] == self._alphabet.shape(second)[0] == ONE:
                words[position : position + 2] = [first + second]
        return sympy.KroneckerProduct(*(product(*map(self._letter, word)) for word in words))

    def _atom(self, atom: str) -> sympy.Expr:
        """The scalar that an atom stands for. Of its two readings, that with fewer transposes is taken."""

        def transpose_count(reading: str) -> int:
            letters = [self._alphabet.letters[character] for character in reading]
            return sum(letter.transposed for letter in letters)

        reading = min(atom, self._alphabet.transposed(atom), key=transpose_count)
        expression = product(*map(self._letter, reading))
        return sympy.Trace(expression) if expression.is_Matrix else expression

    def scalar(self, poly: Poly) -> sympy.Expr:
        """A polynomial of size 1×1 as a scalar."""
        if any(monomial.word for monomial in poly.terms):  # A product with a Kronecker factor is never an atom.
            return sympy.Trace(self.matrix(poly))
        return self._coefficient(poly)

    def _coefficient(self, poly: Poly) -> sympy.Expr:
        """The sum of the numbers and atoms of the terms, without their words. Common factors are taken out."""
        atoms = sorted({atom for monomial in poly.terms for atom in monomial.atoms})
        # sympy is to see the atoms as plain symbols, or it would look into the matrices within them.
        symbols = {atom: sympy.Symbol(f"s{index:03}") for index, atom in enumerate(atoms)}
        terms = [
            sympy.Mul(sympy.Rational(int(number.p), int(number.q)), *(symbols[atom] for atom in monomial.atoms))
            for monomial, number in poly.terms.items()
        ]
        compact = sympy.Add(*terms)
        if len(terms) > 1:
            compact = min(sympy.factor_terms(compact), sympy.factor(compact), key=sympy.count_ops)
        return compact.xreplace({symbol: self._atom(atom) for atom, symbol in symbols.items()})

    # Sums

    def matrix(self, poly: Poly, factoring: Factoring = "any") -> sympy.MatrixExpr:
        """A polynomial as a matrix expression. Terms with a minus sign come last."""
        if not poly.terms:
            return sympy.ZeroMatrix(self._size(poly.rows), self._size(poly.columns))
        if self._row_parts(poly) or self._column_parts(poly):
            return self._blocks(poly)

        def rank(word: Tokens) -> tuple[bool, bool, int, Tokens]:
            return is_negative(_with_words(poly, [word])), not word, len(word), word

        words = sorted(words_of(poly), key=rank)
        terms = []
        while group := self._best_group(words, factoring):
            terms.append(self._factored(_with_words(poly, group.words), group, factoring))
            words = [word for word in words if word not in group.words]
        terms += [self._term(_with_words(poly, [word]), word) for word in words]
        terms.sort(key=lambda term: term.is_MatMul and term.args[0] == -1)
        return terms[0] if len(terms) == 1 else sympy.MatAdd(*terms)

    def _term(self, poly: Poly, word: Tokens) -> sympy.MatrixExpr:
        """The expression of a polynomial that has only this word."""
        scalars = []
        if is_negative(poly):
            scalars.append(sympy.S.NegativeOne)
            poly = self._algebra.scaled(-1, poly)
        coefficient = self._coefficient(poly)
        if coefficient != 1:
            scalars.append(coefficient)
        matrices = list(map(self._token, word)) if word else [sympy.Identity(self._size(poly.rows))]
        return product(*scalars, *matrices)

    def _factored(self, poly: Poly, group: _Group, factoring: Factoring) -> sympy.MatrixExpr:
        """The expression of a polynomial with the words of the group, as start·(sum)·end."""
        atoms, inner = self.without_common_atoms(self.between(poly, group.start, group.end))
        scalars = []
        if is_negative(inner):
            scalars.append(sympy.S.NegativeOne)
            inner = self._algebra.scaled(-1, inner)
        if atoms:
            scalars.append(self._coefficient(self._algebra.scalar(atoms=atoms)))
        before = map(self._token, group.start)
        after = map(self._token, group.end)
        return product(*scalars, *before, self.matrix(inner, factoring), *after)

    def _best_group(self, words: Sequence[Tokens], factoring: Factoring) -> _Group | None:
        """The group of the words that saves most, or None if no two share a token at an end."""
        by_ends: dict[tuple[Tokens, Tokens], list[Tokens]] = {}
        for word in filter(None, words):
            if factoring != "mirrored":
                by_ends.setdefault((word[:1], ()), []).append(word)
            if factoring != "left":
                by_ends.setdefault((word[:1], word[-1:]), []).append(word)
            if factoring == "any":
                by_ends.setdefault(((), word[-1:]), []).append(word)
        groups = [self._group_of(members, factoring) for members in by_ends.values()]
        return max((group for group in groups if group.saving), key=lambda group: group.saving, default=None)

    def _group_of(self, words: list[Tokens], factoring: Factoring) -> _Group:
        """The words with what they share at their ends."""
        if factoring == "left":
            return _Group(words, common_start(words), ())
        start = common_start(words)
        if factoring == "any":
            return _Group(words, start, common_end(words, start))
        # A token is mirrored by its transpose, or by itself if it is symmetric.
        pairs = zip(start[: min(map(len, words)) // 2], reversed(common_end(words)), strict=False)
        mirrored_pairs = list(takewhile(lambda pair: pair[1] in (pair[0], self._alphabet.transposed(pair[0])), pairs))
        end = tuple(last for _, last in reversed(mirrored_pairs))
        return _Group(words, start[: len(end)], end)

    # Blocks

    def _row_parts(self, poly: Poly) -> str:
        """The parts of one identity, if every word starts with one of them; otherwise the empty string."""
        first_letters = [monomial.word[:1] for monomial in poly.terms]
        parts = self._alphabet.siblings.get(first_letters[0], "")
        return parts if all(letter and letter in parts for letter in first_letters) else ""

    def _column_parts(self, poly: Poly) -> str:
        """The parts of one identity, if every word ends with the transpose of one; otherwise the empty string."""
        return self._row_parts(self._algebra.transpose(poly))

    def _blocks(self, poly: Poly) -> sympy.BlockMatrix:
        """A polynomial whose words start or end with parts, as a block matrix."""
        algebra = self._algebra
        row_parts = list(map(algebra.single, self._row_parts(poly))) or [algebra.identity(poly.rows)]
        column_parts = list(map(algebra.single, self._column_parts(poly))) or [algebra.identity(poly.columns)]
        blocks = []
        for row_part in row_parts:
            row = algebra.mul(algebra.transpose(row_part), poly)
            blocks += [self.matrix(algebra.mul(row, column_part)) for column_part in column_parts]
        return unevaluated(sympy.BlockMatrix, sympy.ImmutableMatrix(len(row_parts), len(column_parts), blocks))


def _with_words(poly: Poly, words: Iterable[Tokens]) -> Poly:
    """The terms of a polynomial that have one of these words."""
    chosen_words = {"".join(word) for word in words}
    terms = {monomial: number for monomial, number in poly.terms.items() if monomial.word in chosen_words}
    return Poly(poly.rows, poly.columns, terms)
