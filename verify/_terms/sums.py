"""Reading a sum over entries as products of matrices again.

sympy writes (xᵀAy)[0, 0] as Σᵢ Σⱼ x[i, 0] A[i, j] y[j, 0]. Such a sum is a 1×1 product if its entries form a *chain*:
it starts and ends at the index 0, each other index joins two entries, and each runs over the whole of its matrices.
The *length* of an index is the number of values that it takes. Any other sum raises `NoRules`.
"""

from typing import NamedTuple, TypeAlias

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from .building import NoRules
from .constructs import unevaluated

Lengths: TypeAlias = dict[sympy.Symbol, sympy.Expr]
"""Indices of summation, each with its length."""


class _SummedProduct(NamedTuple):
    """A product of scalars, summed over some indices."""

    factors: list[sympy.Expr]
    lengths: Lengths


def as_products(total: sympy.Sum) -> list[list[sympy.Expr]]:
    """The sum as a sum of products. Each is a list of factors: first scalars, then matrices whose product is 1×1."""
    products = []
    for factors, lengths in _expanded(total, {}):
        constants = [factor for factor in factors if not factor.has(*lengths)]
        entries = [factor for factor in factors if factor.has(*lengths)]
        products.append(constants + _chain(entries, lengths))
    return products


def _expanded(expr: sympy.Expr, outer: Lengths) -> list[_SummedProduct]:
    """The expression multiplied out, as summed products that add up to it.

    ``outer`` has the indices of the sums around the expression. A part that holds none of them stays whole, unless it
    is a sum over indices itself.
    """
    if isinstance(expr, sympy.Sum):
        return _expanded_sum(expr, outer)
    if expr.has(*outer):
        if expr.is_Add:
            return [product for summand in expr.args for product in _expanded(summand, outer)]
        if expr.is_Mul:
            return _expanded_product(expr.args, outer)
        if expr.is_Pow and expr.exp == 2:
            return _expanded_product((expr.base, expr.base), outer)
    return [_SummedProduct([expr], {})]


def _expanded_sum(total: sympy.Sum, outer: Lengths) -> list[_SummedProduct]:
    """A sum multiplied out. Its indices get new symbols, so that they differ from those of any sum beside it."""
    # sympy's ``limits`` has a triple for each index: the index, its first value and its last value.
    repeats_an_index = len(set(total.variables)) < len(total.limits)
    if repeats_an_index or any(first != 0 for _, first, _ in total.limits):
        raise NoRules("a sum does not run over whole vectors")
    renamed = {index: sympy.Dummy(integer=True) for index in total.variables}
    lengths = {renamed[index]: last + 1 for index, _, last in total.limits}
    if any(length.has(*renamed, *outer) for length in lengths.values()):
        raise NoRules("the range of a sum depends on another index")
    inner_products = _expanded(total.function.xreplace(renamed), outer | lengths)
    return [_SummedProduct(inner.factors, lengths | inner.lengths) for inner in inner_products]


def _expanded_product(factors: tuple[sympy.Expr, ...], outer: Lengths) -> list[_SummedProduct]:
    """A product multiplied out: each way to take one summed product from every factor."""
    products = [_SummedProduct([], {})]
    for factor in factors:
        summands = _expanded(factor, outer)
        products = [
            _SummedProduct(product.factors + summand.factors, product.lengths | summand.lengths)
            for product in products
            for summand in summands
        ]
    return products


def _chain(entries: list[sympy.Expr], lengths: Lengths) -> list[sympy.Expr]:
    """The matrices whose 1×1 product is the product of these entries, summed over these indices."""
    if not all(isinstance(entry, MatrixElement) and not entry.parent.has(*lengths) for entry in entries):
        raise NoRules("a sum is not a product of matrices; write 1×1 products as Trace(x.T * y)")
    remaining_entries = list(entries)
    unused_lengths = dict(lengths)
    matrices = []
    open_index = sympy.S.Zero  # The column index of the product so far, with which the next entry has to join.
    while remaining_entries:
        matrix, next_index = _take_entry(remaining_entries, open_index)
        if next_index != 0 and next_index not in unused_lengths:
            raise NoRules("a sum is not a product of vectors and matrices")
        # The matrix needs a column for each value of its column index. The fixed index 0 has only one value.
        columns = 1 if next_index == 0 else unused_lengths.pop(next_index)
        starts_within_a_matrix = open_index == 0 and matrix.rows != 1
        if starts_within_a_matrix or sympy.expand(matrix.cols - columns) != 0:
            raise NoRules("a sum does not run over whole vectors")
        matrices.append(matrix)
        open_index = next_index
    if unused_lengths or open_index != 0:
        raise NoRules("a sum has an index that joins no two matrices")
    return matrices


def _take_entry(entries: list[MatrixElement], index: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Remove the first entry that has the index from the list, and return the entry's matrix and its other index.

    The matrix is transposed if need be, so that ``index`` counts its rows. For the index j, A[i, j] gives (Aᵀ, i).
    """
    for entry in entries:
        matrix, row, column = entry.args
        if index in (row, column):
            entries.remove(entry)
            if row == index:
                return matrix, column
            return unevaluated(sympy.Transpose, matrix), row
    raise NoRules("a sum is not a product of vectors and matrices")
