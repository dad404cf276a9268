"""sympy writes (xᵀAy)[0, 0] as a sum over entries. This reads such a sum as products again."""

from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from .constructs import unevaluated


class NoProduct(Exception):
    """The sum is something else."""


def _product(factors: list[Any], ranges: dict[Any, Any]) -> list[Any]:
    links = [factor for factor in factors if factor.has(*ranges)]
    if not all(isinstance(link, MatrixElement) and not link.args[0].has(*ranges) for link in links):
        raise NoProduct("a sum is not a product of matrices; write 1×1 products as Trace(x.T * y)")
    unused, chain, end = dict(ranges), [], sympy.S.Zero
    while links:
        link = next((link for link in links if end in link.args[1:]), None)
        if link is None:
            raise NoProduct("a sum is not a product of vectors and matrices")
        links.remove(link)
        matrix, row, column = link.args
        matrix, other = (matrix, column) if row == end else (unevaluated(sympy.Transpose, matrix), row)
        if other != 0 and other not in unused:
            raise NoProduct("a sum is not a product of vectors and matrices")
        if (end == 0 and matrix.rows != 1) or sympy.expand(matrix.cols - (1 if other == 0 else unused.pop(other))) != 0:
            raise NoProduct("a sum does not run over whole vectors")
        chain.append(matrix)
        end = other
    if unused or end != 0:
        raise NoProduct("a sum has an index that joins no two matrices")
    return [factor for factor in factors if not factor.has(*ranges)] + chain


def _summands(expr: Any, ranges: dict[Any, Any]) -> list[tuple[list[Any], dict[Any, Any]]]:
    """The expression as a sum of products, each with the lengths of the indices that it is summed over."""
    if isinstance(expr, sympy.Sum):
        if any(low != 0 for _, low, _ in expr.limits) or len(set(expr.variables)) < len(expr.limits):
            raise NoProduct("a sum does not run over whole vectors")
        fresh = {index: sympy.Dummy(integer=True) for index in expr.variables}
        lengths = {fresh[index]: high + 1 for index, _, high in expr.limits}
        if any(length.has(*fresh, *ranges) for length in lengths.values()):
            raise NoProduct("the range of a sum depends on another index")
        inner = _summands(expr.function.xreplace(fresh), ranges | lengths)
        return [(factors, lengths | more) for factors, more in inner]
    if not expr.has(*ranges):
        return [([expr], {})]
    if expr.is_Add:
        return [summand for term in expr.args for summand in _summands(term, ranges)]
    if expr.is_Mul or (expr.is_Pow and expr.exp == 2):
        products: list[tuple[list[Any], dict[Any, Any]]] = [([], {})]
        for factor in expr.args if expr.is_Mul else [expr.base] * 2:
            choices = _summands(factor, ranges)
            products = [(first + second, a | b) for first, a in products for second, b in choices]
        return products
    return [([expr], {})]


def as_products(expr: Any) -> list[list[Any]]:
    """The factors of each term: first scalars, then matrices whose product is 1×1."""
    return [_product(*term) for term in _summands(expr, {})]
