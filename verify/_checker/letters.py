"""The *letters* of normal forms: the matrices that sums, products and transposes cannot take apart.

A letter is a symbol of the statement, a commutation matrix, or a function of a matrix: its inverse, root,
pseudoinverse, trace, determinant or vec. One function of one normal form always gives the same letter. Nothing else is
known of a letter, but for the few laws that the methods of `Letters` state. All others have to be cited by a step.

The *normal form* of a matrix is that matrix multiplied out into *summands*. Each is a coefficient, times 1×1 factors,
times a product of letters. A *size* is a polynomial in names, such as mn + 1, and `ONE` is the size 1.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from .normal_form import (
    Atom,
    Coefficient,
    Matrix,
    NormalSummand,
    add,
    from_word,
    identity,
    kron,
    number,
    square_size,
    zero,
)
from .refusal import require
from .sizes import ONE, Size, size_product


class LetterDefinition(NamedTuple):
    """What a letter stands for. The rows and columns are those of the symbol, or of the operation's argument."""

    operation: str
    rows: Size
    columns: Size
    name: str = ""  # Only for a symbol.
    argument: frozenset[tuple[NormalSummand, Coefficient]] = frozenset()  # For a function: its argument's summands.


class Letters:
    """The letters of one certificate. ``numbers`` maps the definition of each to the number that stands for it."""

    def __init__(self) -> None:
        self.numbers: dict[LetterDefinition, int] = {}

    def symbol(self, name: str, rows: Size = ONE, columns: Size = ONE) -> Matrix:
        """The symbol of that name. If n is the name of a size, the 1×1 symbol n is that number: tr Iₙ = n."""
        return self._letter(LetterDefinition("symbol", rows, columns, name), rows, columns)

    def inverse(self, X: Matrix) -> Matrix:
        """X⁻¹ for a square X. The caller answers for its existence."""
        size = square_size(X)
        return self._function("inverse", X, size, size)

    def sqrt(self, X: Matrix) -> Matrix:
        """√X for a scalar X: the root that is not negative. The caller answers for its existence."""
        require(X.is_scalar, "a root of a matrix of the wrong shape")
        return self._function("sqrt", X, ONE, ONE)

    def pinv(self, X: Matrix) -> Matrix:
        """The pseudoinverse X⁺, which always exists."""
        return self._function("pinv", X, X.columns, X.rows)

    def trace(self, X: Matrix) -> Matrix:
        """tr X for a square X. It is linear. The trace of a 1×1 matrix is its entry, and tr Iₙ = n."""
        size = square_size(X)
        if size == ONE:
            return X

        def trace_of_product(product: Matrix) -> Matrix:
            if product == identity(size):
                return self._size_as_scalar(size)
            return self._function("trace", product, ONE, ONE)

        return _extended_linearly(trace_of_product, X, ONE)

    def det(self, X: Matrix) -> Matrix:
        """det X for a square X. The determinant of a 1×1 matrix is its entry, and det I = 1."""
        size = square_size(X)
        if size == ONE:
            return X
        if identity(size) == X:
            return number(1)
        return self._function("det", X, ONE, ONE)

    def vec(self, X: Matrix) -> Matrix:
        """vec X, the columns of X above each other. It is linear, leaves a column as it is, and transposes a row."""
        if X.columns == ONE:
            return X
        if X.rows == ONE:
            return X.T
        length = size_product(X.rows, X.columns)
        return _extended_linearly(lambda product: self._function("vec", product, length, ONE), X, length)

    def commutation(self, rows: Size, columns: Size) -> Matrix:
        """The Π with Π vec(X) = vec(Xᵀ) for X of that shape. For a row or a column it is I."""
        size = size_product(rows, columns)
        if ONE in (rows, columns):
            return identity(size)
        return self._letter(LetterDefinition("commutation", rows, columns), size, size)

    def _size_as_scalar(self, size: Size) -> Matrix:
        """A size as a 1×1 matrix: the size mn + 1 becomes m·n + 1 with the 1×1 symbols m and n."""
        monomials = [reduce(kron, map(self.symbol, names), number(coefficient)) for names, coefficient in size]
        return add(number(0), *monomials)

    def _function(self, operation: str, X: Matrix, rows: Size, columns: Size) -> Matrix:
        """The letter for that operation on X, which gives a matrix of these rows and columns."""
        definition = LetterDefinition(operation, X.rows, X.columns, argument=frozenset(X.summands.items()))
        return self._letter(definition, rows, columns)

    def _letter(self, definition: LetterDefinition, rows: Size, columns: Size) -> Matrix:
        """The letter with that definition, as a matrix. A new definition gets the next number."""
        letter_number = self.numbers.setdefault(definition, len(self.numbers))
        return from_word(rows, columns, (Atom(letter_number, (), False),))


def _extended_linearly(image_of: Callable[[Matrix], Matrix], X: Matrix, length: Size) -> Matrix:
    """The image of X under a linear map, trace or vec, whose values are column vectors of that length.

    ``image_of`` gives the image of a single product that has no coefficient and no scalar factor.
    """
    images = []
    for summand, coefficient in X.summands.items():
        # A summand holds its 1×1 factors as ``scalars``, and its product of letters as ``layers``.
        scalar = Matrix(ONE, ONE, {NormalSummand(summand.scalars, ()): coefficient})
        product = Matrix(X.rows, X.columns, {NormalSummand((), summand.layers): 1})
        images.append(kron(scalar, image_of(product)))  # With a 1×1 matrix, ⊗ is the product by that scalar.
    return add(zero(length, ONE), *images)  # The zero gives the sum its shape if X has no summands.
