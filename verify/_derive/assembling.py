"""The four forms of the derivative, and Newton's step, as sympy expressions.

After the elimination, the change of the output is a sum of terms U ΔX v and U ΔXᵀ v for the data X, with columns v.
Each form is a way to write those terms down:

    term        Kronecker form   gradient of yᵀ·output
    U ΔX v      vᵀ ⊗ U           Uᵀy vᵀ
    U ΔXᵀ v     U ⊗ vᵀ           v yᵀU

The product of two Kronecker terms is (vᵀv′) UU′ᵀ if they are of one kind, and U v′ vᵀU′ᵀ if they are not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import chain, count
from typing import Any, NamedTuple

import sympy

from .._terms.statement import ONE
from .elimination import Elimination, eliminations, newton_step
from . import forms
from .forms import Forms, NewtonStep, StepFormula
from .instances import Point
from .linearizing import Linearization
from .polynomials import Occurrence, Poly, Word, common_end, common_start, tidy
from .simplifying import Rules, between, expression, is_negative, product, total
from .system import System

_MOST_SPELLED_OUT = 120  # terms; more take seconds, and hardly cancel down to a few

_NAMES = {"inverted": "MN", "sum": "PQR", "column": "uvw", "block matrix": "𝒥", "block of an inverse": "KHG"}


class Piece(NamedTuple):
    """The term ±U ΔX v, or ±U ΔXᵀ v. The Kronecker form and the mixed number are both made of these."""

    negative: bool
    transposed: bool
    U: Any
    v: Any


def _leading(poly: Poly) -> Any:
    return poly.terms[min(poly.terms, key=lambda word: (len(word), word))]


def _joined(occurrences: list[Occurrence]) -> list[Occurrence]:
    """Terms whose U differ by a number become one, with a sum for v."""
    found: list[Occurrence] = []
    for new in occurrences:
        for index, old in enumerate(found):
            ratio = tidy(_leading(new.left) / _leading(old.left))
            if new.transposed == old.transposed and ratio.is_Rational and new.left == old.left * ratio:
                found[index] = old._replace(right=old.right + new.right * ratio)
                break
        else:
            found.append(new)
    return found


class _Terms:
    """The terms of each datum after one elimination, with a letter for each sum in them, and their Gram matrix."""

    def __init__(self, done: Elimination) -> None:
        self.done, self._linear = done, done.linear
        self._sums: list[tuple[Poly, int]] = []
        self._meanings = Rules()
        terms = {datum: self._of(datum) for datum in done.linear.system.data}
        start = common_start(word for found in terms.values() for one in found for word in one.left.terms)
        self.of = {
            datum: [
                Occurrence(kind, self._short(U, start, "sum"), self._short(v, None, "column")) for kind, U, v in found
            ]
            for datum, found in terms.items()
        }
        self.gram = _gram(done.linear, self.of, self._meanings)
        self.length = done.length + self.gram.length + sum(known.length for known, _ in self._sums)

    def _of(self, datum: str) -> list[Occurrence]:
        found = self.done.output.occurrences(self._linear.changes[datum])
        simplified = [one._replace(left=self._linear.simplified(one.left)) for one in found]
        return _joined([one for one in simplified if one.left.terms])

    def _short(self, poly: Poly, start: Word | None, kind: str) -> Poly:
        """With a ``start``, that and the common end of the terms stay outside the letter, so that it serves again."""
        if len(poly.terms) < 2:
            return poly
        start, end = ((), ()) if start is None else (start, common_end(word[len(start) :] for word in poly.terms))
        core = between(poly, start, end)
        above, below = zip(*(value.as_numer_denom() for value in core.terms.values()), strict=True)
        factor = (-1 if is_negative(_leading(core)) else 1) * reduce(sympy.gcd, above) / reduce(sympy.gcd, below)
        return poly.like([((*start, self._letter(core * (1 / factor), kind), *end), factor)])

    def _letter(self, core: Poly, kind: str) -> int:
        for known, code in self._sums:
            if known == core:
                return code
        self._linear.abbreviations.setdefault(matrix := expression(core), kind)
        code = core.algebra.letter(matrix, core.rows, core.columns, symmetric=core == core.T)
        self._sums.append((core, code))
        self._meanings.replace((code,), core)
        return code


def _gram(linear: Linearization, terms: dict[str, list[Occurrence]], meanings: Rules) -> Poly:
    algebra, size = linear.algebra, linear.output.rows
    gram, weights = algebra.poly(size, size), linear.system.weights
    letters = {weight: algebra.word((algebra.letter(weight, ONE, ONE),)) for weight in dict.fromkeys(weights.values())}
    for datum, occurrences in terms.items():
        factor = letters[weights[datum]].value ** -2 if weights else 1
        for first, U, v in occurrences:
            for second, V, w in occurrences:
                gram += (U @ V.T * (v.T @ w).value if first == second else U @ w @ v.T @ V.T) * factor
    gram = linear.simplified(gram)
    if not meanings.words or meanings.growth(gram) > _MOST_SPELLED_OUT:
        return gram
    # A term may vanish or shrink once its abbreviations are spelled out, and so may the whole.
    singles = [gram.like([term]) for term in gram.terms.items()]
    spelled = [linear.simplified(meanings.applied(single)) for single in singles]
    mixed = [min(pair, key=lambda form: form.length) for pair in zip(singles, spelled, strict=True)]
    sums = [gram.like(term for part in parts for term in part.terms.items()) for parts in (spelled, mixed)]
    return min(map(linear.simplified, sums), key=lambda form: form.length)


def _piece(occurrence: Occurrence) -> Piece:
    transposed, U, v = occurrence
    signs = [-1 if all(map(is_negative, factor.terms.values())) else 1 for factor in (U, v)]
    return Piece(signs[0] != signs[1], transposed, expression(U * signs[0]), expression(v * signs[1]))


def _kronecker_term(piece: Piece) -> Any:
    factors = piece.U, sympy.Transpose(piece.v)
    term = piece.U if piece.v.rows == 1 else sympy.KroneckerProduct(*(factors if piece.transposed else factors[::-1]))
    return product(sympy.S.NegativeOne, term) if piece.negative else term


def _kronecker(system: System, pieces: dict[str, list[Piece]]) -> Any:
    size, blocks = system.graph.size, []
    for datum, found in pieces.items():
        rows, columns = map(size, system.shape(datum))
        terms = [_kronecker_term(piece) for piece in sorted(found, key=lambda piece: piece.negative)]
        blocks.append(total(terms, size(system.statement.shapes[system.result][0]), rows * columns))
    return blocks[0] if len(blocks) == 1 else sympy.BlockMatrix([blocks])


def _converted(piece: Piece) -> forms.Piece:
    v = product(sympy.S.NegativeOne, piece.v) if piece.negative else piece.v
    U, V = (sympy.Transpose(v), sympy.Transpose(piece.U)) if piece.transposed else (piece.U, v)
    return forms.Piece(sympy.Identity(piece.U.rows), U, V)


def _free_names(letters: str) -> Iterator[str]:
    return chain(letters, (f"{letters[0]}_{index}" for index in count(1)))


def _names(linear: Linearization, used: list[Any]) -> dict[str, Any]:
    """A name for each abbreviation that is used, in the order in which they were made."""
    supplies, found = {kind: _free_names(letters) for kind, letters in _NAMES.items()}, {}
    for matrix, kind in linear.abbreviations.items():
        if any(matrix in sympy.preorder_traversal(formula) for formula in used):
            found[linear.fresh(next(name for name in supplies[kind] if name not in linear.taken))] = matrix
    return found


def derived(system: System, points: list[Point], plain: bool) -> Forms:
    """By the order of pivots that prints shortest."""
    linear = Linearization(system, plain)
    best = min(map(_Terms, eliminations(linear, points)), key=lambda terms: terms.length)
    done, terms, algebra = best.done, best.of, linear.algebra
    y_code = linear.new_letter("y", done.output.rows)
    y, derivative, gradients = algebra.word((y_code,)), done.output.like([]), []
    for datum, found in terms.items():
        change, gradient = algebra.word((linear.changes[datum],)), algebra.poly(*system.shape(datum))
        for transposed, U, v in found:
            derivative += U @ (change.T if transposed else change) @ v
            gradient += v @ y.T @ U if transposed else U.T @ y @ v.T
        gradients.append(expression(gradient))
    pieces = {datum: list(map(_piece, found)) for datum, found in terms.items()}
    shown = [expression(derivative, "left"), expression(best.gram, "mirrored")]
    factors = [factor for found in pieces.values() for piece in found for factor in (piece.U, piece.v)]
    names = _names(linear, [*shown, *gradients, *factors, *done.inverted])
    residuals = [linear.new_letter(f"f{index}", row.rows) for index, row in enumerate(linear.rows, 1)]
    return Forms(
        derivative=shown[0],
        adjoint=sympy.Tuple(*gradients),
        gram=shown[1],
        pieces={datum: list(map(_converted, found)) for datum, found in pieces.items()},
        kronecker=(whole := _kronecker(system, pieces)),
        blocks=dict(zip(system.data, whole.blocks if len(system.data) > 1 else [whole], strict=True)),
        changes={name: algebra.letters[code].expression for name, code in linear.changes.items()},
        y=algebra.letters[y_code].expression,
        newton=NewtonStep(
            [algebra.letters[code].expression for code in residuals],
            [
                StepFormula(name, algebra.letters[linear.changes[name]].expression, expression(step, "left"))
                for name, step in newton_step(done, residuals)
            ],
        ),
        inverted=list(done.inverted),
        names=names,
        points=done.points,
        plain=plain,
    )
