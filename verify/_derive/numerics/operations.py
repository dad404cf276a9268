"""The operations that a plan of evaluation is made of. Numbers in two precisions and source code provide them."""

from typing import Protocol, TypeVar

from ..._terms.statement import Size

Value = TypeVar("Value")
Factored = TypeVar("Factored")


class Operations(Protocol[Value, Factored]):
    """The arithmetic of a plan. A ``Value`` is a matrix, and a ``Factored`` one is ready for solves."""

    def number(self, numerator: int, denominator: int) -> Value:
        """A fraction as a 1×1 matrix."""

    def identity(self, size: Size) -> Value:
        """The identity matrix."""

    def zero(self, rows: Size, columns: Size) -> Value:
        """A matrix of zeros."""

    def block(self, grid: list[list[Value]]) -> Value:
        """The block matrix with these rows of blocks."""

    def rows(self, matrix: Value, start: Size, stop: Size) -> Value:
        """The rows of the matrix from ``start`` on and before ``stop``."""

    def transposed(self, matrix: Value) -> Value:
        """The transpose."""

    def added(self, left: Value, right: Value) -> Value:
        """The sum."""

    def product(self, left: Value, right: Value) -> Value:
        """The matrix product."""

    def kron(self, left: Value, right: Value) -> Value:
        """The Kronecker product, formed."""

    def scaled(self, matrix: Value, scalar: Value) -> Value:
        """The matrix times a 1×1 matrix."""

    def divided(self, matrix: Value, scalar: Factored) -> Value:
        """The matrix divided by a 1×1 matrix."""

    def root(self, scalar: Value) -> Value:
        """The square root of a 1×1 matrix."""

    def trace(self, matrix: Value) -> Value:
        """The trace as a 1×1 matrix."""

    def factored(self, matrix: Value) -> Factored:
        """A square matrix, made ready for solves."""

    def solved(self, matrix: Factored, right: Value, transposed: bool) -> Value:
        """The inverse of the matrix, or of its transpose, times another."""

    def unfolded(self, matrix: Value, outer: Size, size: Size) -> Value:
        """The matrix rearranged as by `prelude.unfold`."""

    def folded(self, matrix: Value, outer: Size, rows: Size) -> Value:
        """The matrix rearranged as by `prelude.fold`."""

    def kept(self, name: str, value: Value) -> Value:
        """The value, which will be used more than once. The name may be empty."""
