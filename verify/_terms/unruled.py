"""Expressions that the prover has no rules for. They can still be evaluated exactly, and so be refuted."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import sympy
from flint import fmpq
from sympy.matrices.expressions.matexpr import MatrixElement

from eils._support.arrays import Array

from .evaluation import eye, inverse
from .numbers import Undefined

_MOST_POWER = 1000


def _operands(expr: Any, bound: frozenset[Any]) -> Iterator[Any]:
    """The largest parts that have a value of their own, which an index of a sum has not."""
    bound |= frozenset(getattr(expr, "bound_symbols", ()))
    for part in expr.args:
        closed = isinstance(part, sympy.Expr) and not isinstance(part, sympy.Lambda) and not part.free_symbols & bound
        if closed and part.free_symbols:
            yield part
        elif isinstance(part, sympy.Basic):
            yield from _operands(part, bound)


def sympy_matrix(value: Array) -> Any:
    if not all(isinstance(entry, fmpq | int) for entry in value.flat):
        raise Undefined
    entries = [sympy.Rational(int(entry.numerator), int(entry.denominator)) for entry in value.flat]
    return sympy.ImmutableMatrix(*value.shape, entries)


class _Index(sympy.Function):
    """An index and its limit. Once both are numbers, it is that index if it lies from 0 to below the limit."""

    is_integer = True

    @classmethod
    def eval(cls, index: Any, limit: Any) -> Any:
        if not (index.is_number and limit.is_number):
            return None
        if not (index.is_Integer and 0 <= index < limit):
            raise IndexError(index)
        return index


def _substituted(expr: Any, values: dict[Any, Any]) -> Any:
    """The expression with these values for its parts. Raises IndexError where a symbolic index leaves its range.

    sympy would count a negative index from the end, and that meaning is kept only for one that is written as a number.
    """
    if expr in values or not expr.args:
        return values.get(expr, expr)
    args = [_substituted(part, values) if isinstance(part, sympy.Basic) else part for part in expr.args]

    def within(written: Any, index: Any, limit: Any) -> Any:
        return index if written.is_number else _Index(index, limit)

    match expr:
        case MatrixElement():
            return MatrixElement(args[0], *map(within, expr.args[1:], args[1:], args[0].shape))
        case sympy.MatrixSlice():
            for side, limit in enumerate(args[0].shape, 1):
                ends = map(within, expr.args[side][:2], args[side][:2], [limit + 1] * 2)
                args[side] = sympy.Tuple(*ends, args[side][2])
        case sympy.KroneckerDelta() if len(args) > 2:  # an entry of an identity, with its first and last index
            first, last = args[2]
            return sympy.KroneckerDelta(*(_Index(index - first, last - first + 1) for index in args[:2]))
    return expr.func(*args) if args != list(expr.args) else expr


def _by_sympy(expr: Any, operands: list[Any], values: tuple[Array, ...]) -> Array:
    matrices = zip(operands, map(sympy_matrix, values), strict=True)
    explicit = {part: value if part.is_Matrix else value[0, 0] for part, value in matrices}
    try:
        result = _substituted(expr, explicit).doit()
        result = (result.as_explicit() if result.is_Matrix else sympy.Matrix([[result]])).doit()
    except (ArithmeticError, AttributeError, IndexError, NotImplementedError, TypeError, ValueError):
        raise Undefined from None
    if not all(entry.is_Rational for entry in result):
        raise Undefined
    return np.array([fmpq(int(entry.p), int(entry.q)) for entry in result], object).reshape(result.shape)


def _power(base: Array, exponent: Array) -> Array:
    (count,) = sympy_matrix(exponent)
    if not count.is_Integer or abs(count) > _MOST_POWER:
        raise Undefined
    return reduce(np.matmul, [inverse(base) if count < 0 else base] * abs(int(count)), eye(len(base)))


def evaluator(expr: Any) -> tuple[list[Any], Callable[..., Array]] | None:
    """The operands, and the function that gives the value from theirs; it may raise `Undefined`.

    None for what has no rational values to speak of, such as the exponential of a matrix.
    """
    if isinstance(expr, sympy.HadamardProduct):
        return list(expr.args), lambda *values: reduce(np.multiply, values)
    if isinstance(expr, sympy.MatPow):
        return list(expr.args), _power
    if not expr.args or not (expr.is_Matrix or expr.is_commutative) or expr.has(sympy.Derivative, sympy.Float):
        return None
    if expr.is_Function and any(part.is_Matrix for part in expr.args):
        return None
    operands = list(dict.fromkeys(_operands(expr, frozenset())))
    return operands, lambda *values: _by_sympy(expr, operands, values)
