"""Expressions that the prover has no rules for. They can still be evaluated exactly, and so be refuted.

The *operands* of such an expression are its largest parts that have values of their own. Those are evaluated like any
node of a statement. sympy then evaluates the expression itself, with explicit rational matrices in their places.
Where that fails, or gives anything but rational numbers, the expression is `Undefined` on that instance.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpq
from sympy.matrices.expressions.matexpr import MatrixElement

from eils._support.arrays import Array

from .exact_algebra import all_rational, eye, inverse
from .numbers import Undefined, as_sympy_number
from .powers import MOST_POWER

_SYMPY_FAILURES = (ArithmeticError, AttributeError, IndexError, NotImplementedError, TypeError, ValueError)


class UnruledEvaluator(NamedTuple):
    """The operands of an expression, and the function that gives its value from theirs. It may raise `Undefined`."""

    operands: Sequence[sympy.Expr]
    function: Callable[..., Array]


def evaluator(expr: sympy.Expr) -> UnruledEvaluator | None:
    """How to evaluate the expression, or None if it cannot be evaluated in rational numbers, like exp(A)."""
    if isinstance(expr, sympy.HadamardProduct):
        return UnruledEvaluator(expr.args, lambda *factors: reduce(np.multiply, factors))
    if isinstance(expr, sympy.MatPow):
        return UnruledEvaluator(expr.args, _matrix_power)
    # sympy evaluates the rest. Left out are an expression without parts, derivatives, floats and matrix functions.
    is_matrix_or_scalar = expr.is_Matrix or expr.is_commutative
    if not expr.args or not is_matrix_or_scalar or expr.has(sympy.Derivative, sympy.Float):
        return None
    if expr.is_Function and any(argument.is_Matrix for argument in expr.args):
        return None
    operands = list(dict.fromkeys(_operands(expr, bound=frozenset())))
    return UnruledEvaluator(operands, lambda *values: _value_by_sympy(expr, operands, values))


def sympy_matrix(value: Array) -> sympy.ImmutableMatrix:
    """An array of rational numbers as sympy's explicit matrix. Any other array is `Undefined`."""
    if not all_rational(value):
        raise Undefined
    return sympy.ImmutableMatrix(*value.shape, list(map(as_sympy_number, value.flat)))


def _matrix_power(base: Array, exponent: Array) -> Array:
    """A square matrix to the power of a 1×1 matrix, which has to hold a whole number."""
    (power,) = sympy_matrix(exponent)
    if not power.is_Integer or abs(power) > MOST_POWER:
        raise Undefined
    factor = inverse(base) if power < 0 else base
    return reduce(np.matmul, [factor] * abs(int(power)), eye(len(base)))


def _operands(expr: sympy.Basic, bound: frozenset[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """The largest parts of the expression that have values of their own: they hold symbols, and no bound one.

    A symbol is *bound* if it is the index of a sum or the like. ``bound`` has those of the enclosing expressions.
    """
    bound |= frozenset(getattr(expr, "bound_symbols", ()))
    for part in expr.args:
        # A Lambda is a function and has no value, though sympy counts it as an expression.
        has_value = isinstance(part, sympy.Expr) and not isinstance(part, sympy.Lambda)
        if has_value and part.free_symbols and part.free_symbols.isdisjoint(bound):
            yield part
        elif isinstance(part, sympy.Basic):
            yield from _operands(part, bound)


def _value_by_sympy(expr: sympy.Expr, operands: Sequence[sympy.Expr], values: Sequence[Array]) -> Array:
    """The value that sympy gives the expression where its operands have these values."""
    explicit = {}
    for operand, value in zip(operands, values, strict=True):
        matrix = sympy_matrix(value)
        explicit[operand] = matrix if operand.is_Matrix else matrix[0, 0]
    try:
        evaluated = _substituted(expr, explicit).doit()
        as_matrix = evaluated.as_explicit() if evaluated.is_Matrix else sympy.Matrix([[evaluated]])
        # Writing out the entries can leave new sums and products in them unevaluated.
        result = as_matrix.doit()
    except _SYMPY_FAILURES:
        raise Undefined from None
    if not all(entry.is_Rational for entry in result):
        raise Undefined
    entries = [fmpq(int(entry.numerator), int(entry.denominator)) for entry in result]
    return np.array(entries, object).reshape(result.shape)


class _Index(sympy.Function):
    """An index and its limit. Once both are numbers, it is that index if it lies from 0 to below the limit."""

    is_integer = True

    @classmethod
    def eval(cls, index: sympy.Expr, limit: sympy.Expr) -> sympy.Integer | None:
        """The index; None while it or the limit is symbolic. Raises IndexError if it is out of range."""
        if not (index.is_number and limit.is_number):
            return None
        if not (index.is_Integer and 0 <= index < limit):
            raise IndexError(index)
        return index


def _guarded(written: sympy.Expr, index: sympy.Expr, limit: sympy.Expr) -> sympy.Expr:
    """The index, wrapped so that it raises IndexError unless 0 ≤ index < limit.

    ``written`` is the index before values were put in. If that is a number, as in x[−1], the index is not wrapped, and
    sympy counts a negative one from the end. An index such as n − 3 must not get that meaning where it happens to be
    negative.
    """
    return index if written.is_number else _Index(index, limit)


def _guarded_range(written: sympy.Tuple, substituted: sympy.Tuple, length: sympy.Expr) -> sympy.Tuple:
    """The start, stop and step of a slice, with both ends `_guarded` to lie from 0 to the length.

    ``written`` is the slice before values were put in, and ``substituted`` the slice after that.
    """
    written_start, written_stop, _ = written
    start, stop, step = substituted
    return sympy.Tuple(_guarded(written_start, start, length + 1), _guarded(written_stop, stop, length + 1), step)


def _substituted(expr: sympy.Basic, values: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Basic:
    """The expression with these values for its parts. Raises IndexError where a symbolic index leaves its range."""
    if expr in values:
        return values[expr]
    args = [_substituted(part, values) if isinstance(part, sympy.Basic) else part for part in expr.args]
    # Indices are wrapped in a check of their range, since sympy would count a negative one from the end.
    match expr, args:
        case MatrixElement(), [matrix, row, column]:
            return MatrixElement(matrix, _guarded(expr.i, row, matrix.rows), _guarded(expr.j, column, matrix.cols))
        case sympy.MatrixSlice(), [matrix, rows, columns]:
            rows = _guarded_range(expr.rowslice, rows, matrix.rows)
            columns = _guarded_range(expr.colslice, columns, matrix.cols)
            args = [matrix, rows, columns]
        case sympy.KroneckerDelta(), [row, column, limits]:  # An entry of an identity, with its first and last index.
            first, last = limits
            length = last - first + 1
            return sympy.KroneckerDelta(_Index(row - first, length), _Index(column - first, length))
    return expr if args == list(expr.args) else expr.func(*args)
