"""The language of claims: letters, and all that can be built from them.

Everything here gives a `verify.Term`, which is never simplified and checks its shapes as it is built. All letters
are real. Whatever takes a term takes a sympy expression or a number too.

Examples
--------
>>> from verify import prove
>>> m, n = sizes("m n")
>>> A, Q = matrix("A", m, n), matrix("Q", m, m, "orthogonal")
>>> prove(norm(Q @ A), norm(A)).status
'proved'
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import sympy
from sympy.core.symbol import Str

from eils._support.errors import InputError, ShapeError
from eils._support.wording import listed

from ._claims.setting import Setting
from ._terms import constructs
from ._terms.constructs import SizeLike, unevaluated
from ._terms.declarations import MatrixProperty, check_properties
from ._terms.term import Operand, Term, built_term, norm_of, require_square, term_shape_text

__all__ = [
    "Setting",
    "block",
    "block_diagonal",
    "commutation",
    "det",
    "differential",
    "hstack",
    "identity",
    "kron",
    "matrix",
    "named",
    "norm",
    "pinv",
    "scalar",
    "sizes",
    "sqrt",
    "trace",
    "vec",
    "vstack",
    "zero",
]


# Letters and constants


def sizes(names: str) -> tuple[sympy.Symbol, ...]:
    """A symbolic size for each word, so ``(n,) = sizes("n")`` for one. Sums and products of sizes are sizes.

    A size is a sympy symbol, and serves as a scalar too.
    """
    words = _checked_name(names).replace(",", " ").split()
    return tuple(sympy.Symbol(word, integer=True, nonnegative=True) for word in words)


def matrix(name: str, rows: SizeLike, columns: SizeLike = 1, *properties: MatrixProperty) -> Term:
    """A letter for a matrix; by default a column. Its properties are assumed wherever it appears.

    They are "symmetric", "skew", "orthogonal", "orthonormal columns", "idempotent", "invertible" and
    "positive definite", which includes symmetric.
    """
    name = _checked_name(name)
    rows = _checked_size(rows)
    columns = _checked_size(columns)
    check_properties(name, rows, columns, properties)
    if properties:
        return built_term(constructs.Declared(name, rows, columns, *sorted(set(properties))))
    return built_term(sympy.MatrixSymbol(name, rows, columns))


def scalar(name: str, *properties: Literal["positive"]) -> Term:
    """A letter for a real number. The one property that it can have is "positive"."""
    if any(word != "positive" for word in properties):
        raise InputError(
            f'A scalar can be declared "positive" and nothing else. To exclude 0, assume ({name}.I, {name}.I).'
        )
    name = _checked_name(name)
    if properties:
        return built_term(sympy.Symbol(name, positive=True))
    return built_term(sympy.Symbol(name, real=True))


def identity(size: SizeLike) -> Term:
    """The identity matrix."""
    return built_term(sympy.Identity(_checked_size(size)))


def zero(rows: SizeLike, columns: SizeLike = 1) -> Term:
    """The zero matrix; by default a column."""
    return built_term(sympy.ZeroMatrix(_checked_size(rows), _checked_size(columns)))


def commutation(rows: SizeLike, columns: SizeLike) -> Term:
    """The permutation Π with Π vec(X) = vec(Xᵀ) for every X of this shape."""
    return built_term(unevaluated(constructs.Commutation, _checked_size(rows), _checked_size(columns)))


def named(name: str, of: Operand) -> Term:
    """The same expression, which statements print as the name, with its definition below."""
    term = Term(of)
    kind = constructs.Named if term.is_Matrix else constructs.NamedScalar
    return built_term(unevaluated(kind, term.expr, Str(_checked_name(name))), term)


def _checked_name(name: object) -> str:
    """The name, which has to be a string that is not blank."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'{name!r} is not a name. Pass a string first, as in matrix("A", m, n).')
    return name


def _checked_size(size: object) -> sympy.Expr:
    """The size as an expanded sympy expression. It is refused if it is known to be negative, or no whole number."""
    value = sympy.Integer(size) if hasattr(size, "__index__") else size
    if not isinstance(value, sympy.Expr) or value.is_Matrix or value.is_negative or value.is_integer is False:
        raise InputError(f'{size!r} is not a size. Pass a whole number, or a sum or product of sizes("m n").')
    return sympy.expand(value)


# Block matrices


def block(*rows: Sequence[Operand]) -> Term:
    """A block matrix from its rows, as in ``block([A, B], [0, D])``. A plain 0 takes the shape of its place."""
    if not rows or not all(isinstance(row, list | tuple) and 0 < len(row) == len(rows[0]) for row in rows):
        raise InputError("A block matrix needs rows of one length, each with a block. Write block([A, B], [C, D]).")
    grid = [list(map(_block_with_shape, row)) for row in rows]
    heights = [_common_size(row, "rows") for row in grid]
    widths = [_common_size(column, "cols") for column in zip(*grid, strict=True)]
    entries = []
    for row, height in zip(grid, heights, strict=True):
        for entry, width in zip(row, widths, strict=True):
            entries.append(zero(height, width) if entry is None else entry)
    blocks = sympy.ImmutableMatrix(len(heights), len(widths), [entry.expr for entry in entries])
    return built_term(unevaluated(sympy.BlockMatrix, blocks), *entries)


def hstack(*blocks: Operand) -> Term:
    """The block matrix that has the blocks side by side."""
    return block(blocks)


def vstack(*blocks: Operand) -> Term:
    """The block matrix that has the blocks above each other."""
    return block(*([entry] for entry in blocks))


def block_diagonal(*blocks: Operand) -> Term:
    """The block matrix that has the blocks along its diagonal, and zeros elsewhere."""
    rows = []
    for position, entry in enumerate(blocks):
        row: list[Operand] = [0] * len(blocks)
        row[position] = entry
        rows.append(row)
    return block(*rows)


def _block_with_shape(entry: Operand) -> Term | None:
    """The entry of a block matrix as a matrix; None for a plain 0, which has no shape yet."""
    if type(entry) is int and entry == 0:
        return None
    return _as_matrix(entry)


def _common_size(line: Sequence[Term | None], side: Literal["rows", "cols"]) -> sympy.Expr:
    """The number of rows that a row of blocks shares, or the number of columns that a column of blocks does."""
    blocks = [entry for entry in line if entry is not None]
    if not blocks:
        raise ShapeError(
            "A row or column of blocks holds only a plain 0, which has no size. Write zero(rows, columns)."
        )
    size, *other_sizes = [entry.rows if side == "rows" else entry.cols for entry in blocks]
    if any(other != size for other in other_sizes):
        shapes = listed(list(map(term_shape_text, blocks)), most=None)
        place = "side by side" if side == "rows" else "above each other"
        raise ShapeError(f"Blocks of the shapes {shapes} do not fit {place}. Check their sizes.")
    return size


# Functions


def kron(first: Operand, second: Operand, *more: Operand) -> Term:
    """The Kronecker product."""
    return _applied(sympy.KroneckerProduct, first, second, *more)


def vec(of: Operand) -> Term:
    """The columns of a matrix above each other."""
    return _applied(constructs.Vec, of)


def pinv(of: Operand) -> Term:
    """The Moore-Penrose pseudoinverse, which always exists."""
    return _applied(constructs.Pseudoinverse, of)


def trace(of: Operand) -> Term:
    """The trace, a scalar."""
    require_square(Term(of), "trace")
    return _applied(sympy.Trace, of)


def det(of: Operand) -> Term:
    """The determinant, a scalar."""
    require_square(Term(of), "determinant")
    return _applied(sympy.Determinant, of)


def norm(of: Operand) -> Term:
    """The 2-norm of a vector, the Frobenius norm of a matrix, and the absolute value of a scalar."""
    return norm_of(of)


def sqrt(of: Operand) -> Term:
    """The root of a scalar, which is assumed not to be negative. Neither is the root."""
    term = Term(of)
    if term.shape != (1, 1):
        raise ShapeError(
            'A matrix has many square roots. Declare matrix("R", n, n, "positive definite") and square it.'
        )
    square = trace(term) if term.is_Matrix else term  # To sympy, a 1×1 matrix is no scalar, but its trace is.
    return built_term(sympy.Pow(square.expr, sympy.S.Half, evaluate=False), term)


def differential(of: Operand, changes: Mapping[Term, Operand] | Mapping[sympy.Expr, Operand]) -> Term:
    """The change of an expression to first order, where each of the letters changes as given and no other does.

    ``differential(f, {t: 1})`` is the derivative by the scalar t. A change is arbitrary unless an assumption
    restricts it, whatever the properties of its letter. Each root or norm that changes is assumed not to be zero,
    and the matrix of each pseudoinverse to keep its rank.

    Examples
    --------
    >>> from verify import prove
    >>> A, E = matrix("A", 3, 3), matrix("E", 3, 3)
    >>> prove(differential(det(A), {A: E}), det(A) * trace(A.I @ E)).status
    'proved'
    """
    if not isinstance(changes, Mapping):
        raise InputError(f"changes is a {type(changes).__name__}. Map each letter to its change, as in {{A: dA}}.")
    pairs = [(Term(letter), Term(change)) for letter, change in changes.items()]
    for letter, change in pairs:
        _check_change(letter, change)
    expr = constructs.differential_of(Term(of).expr, [(letter.expr, change.expr) for letter, change in pairs])
    return built_term(expr, of, *changes.keys(), *changes.values())


def _check_change(letter: Term, change: Term) -> None:
    """Refuse a change of something that is no letter, and one that has another shape than its letter."""
    if not isinstance(letter.expr, sympy.Symbol | sympy.MatrixSymbol):
        raise InputError(f"{letter.expr} is not a letter, so it has no change of its own. Give those of its letters.")
    if letter.shape != change.shape:
        raise ShapeError(
            f"{letter.expr} is {term_shape_text(letter)} and its change {term_shape_text(change)}. Give both one shape."
        )


def _as_matrix(value: Operand) -> Term:
    """The value as a matrix, which for a scalar is 1×1."""
    term = Term(value)
    return term if term.is_Matrix else term * identity(1)


def _applied(kind: type[sympy.Basic], *values: Operand) -> Term:
    """The term of that sympy class, whose arguments are these values as matrices."""
    matrices = [_as_matrix(value).expr for value in values]
    return built_term(unevaluated(kind, *matrices), *values)
