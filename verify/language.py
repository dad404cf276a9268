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
from typing import Any

import sympy
from sympy.core.symbol import Str

from eils._support.errors import InputError, ShapeError

from ._claims.setting import Setting
from ._terms import constructs
from ._terms.constructs import unevaluated
from ._terms.declarations import check_properties
from ._terms.term import Term, built, norm_of, require_square, shape_of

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


def _name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'{name!r} is not a name. Pass a string first, as in matrix("A", m, n).')
    return name


def _size(size: Any) -> Any:
    value = sympy.Integer(size) if hasattr(size, "__index__") else size
    if not isinstance(value, sympy.Expr) or value.is_Matrix or value.is_negative or value.is_integer is False:
        raise InputError(f'{size!r} is not a size. Pass a whole number, or a sum or product of sizes("m n").')
    return sympy.expand(value)


def _as_matrix(value: Any) -> Term:
    term = Term(value)
    return term if term.is_Matrix else term * identity(1)


def _applied(kind: Any, *values: Any) -> Term:
    return built(unevaluated(kind, *(_as_matrix(value).expr for value in values)), *values)


def sizes(names: str) -> tuple[Any, ...]:
    """A symbolic size for each word, so ``(n,) = sizes("n")`` for one. Sums and products of sizes are sizes.

    A size is a sympy symbol, and serves as a scalar too.
    """
    return tuple(sympy.Symbol(name, integer=True, nonnegative=True) for name in _name(names).replace(",", " ").split())


def matrix(name: str, rows: Any, columns: Any = 1, *properties: str) -> Term:
    """A letter; by default a column. Its properties are assumed wherever it appears.

    They are "symmetric", "skew", "orthogonal", "orthonormal columns", "idempotent", "invertible" and
    "positive definite", which includes symmetric.
    """
    arguments = _name(name), _size(rows), _size(columns)
    check_properties(*arguments, properties)
    letter = constructs.Declared(*arguments, *sorted(set(properties))) if properties else sympy.MatrixSymbol(*arguments)
    return built(letter)


def scalar(name: str, *properties: str) -> Term:
    """A letter for a real number. The one property that it can have is "positive"."""
    if any(given != "positive" for given in properties):
        raise InputError(
            f'A scalar can be declared "positive" and nothing else. To exclude 0, assume ({name}.I, {name}.I).'
        )
    return built(sympy.Symbol(_name(name), positive=True) if properties else sympy.Symbol(_name(name), real=True))


def identity(size: Any) -> Term:
    """The identity matrix."""
    return built(sympy.Identity(_size(size)))


def zero(rows: Any, columns: Any = 1) -> Term:
    """The zero matrix; by default a column."""
    return built(sympy.ZeroMatrix(_size(rows), _size(columns)))


def _block_size(line: Sequence[Term | None], side: int) -> Any:
    shapes = [entry for entry in line if entry is not None]
    if not shapes:
        raise ShapeError(
            "A row or column of blocks holds only a plain 0, which has no size. Write zero(rows, columns)."
        )
    if any(entry.shape[side] != shapes[0].shape[side] for entry in shapes):
        place = ("side by side", "above each other")[side]
        raise ShapeError(
            f"Blocks of the shapes {', '.join(map(shape_of, shapes))} do not fit {place}. Check their sizes."
        )
    return shapes[0].shape[side]


def block(*rows: Sequence[Any]) -> Term:
    """A block matrix from its rows, as in ``block([A, B], [0, D])``. A plain 0 takes the shape of its place."""
    if not rows or not all(isinstance(row, list | tuple) and 0 < len(row) == len(rows[0]) for row in rows):
        raise InputError("A block matrix needs rows of one length, each with a block. Write block([A, B], [C, D]).")
    grid = [[None if type(entry) is int and entry == 0 else _as_matrix(entry) for entry in row] for row in rows]
    heights, widths = [_block_size(row, 0) for row in grid], [_block_size(line, 1) for line in zip(*grid, strict=True)]
    entries = [entry or zero(heights[i], widths[j]) for i, row in enumerate(grid) for j, entry in enumerate(row)]
    blocks = sympy.ImmutableMatrix(len(heights), len(widths), [entry.expr for entry in entries])
    return built(unevaluated(sympy.BlockMatrix, blocks), *entries)


def hstack(*blocks: Any) -> Term:
    """The blocks side by side."""
    return block(blocks)


def vstack(*blocks: Any) -> Term:
    """The blocks above each other."""
    return block(*([entry] for entry in blocks))


def block_diagonal(*blocks: Any) -> Term:
    """The blocks along the diagonal."""
    return block(*([entry if i == j else 0 for j in range(len(blocks))] for i, entry in enumerate(blocks)))


def kron(first: Any, second: Any, *more: Any) -> Term:
    """The Kronecker product."""
    return _applied(sympy.KroneckerProduct, first, second, *more)


def vec(of: Any) -> Term:
    """The columns above each other."""
    return _applied(constructs.Vec, of)


def commutation(rows: Any, columns: Any) -> Term:
    """The permutation Π with Π vec(X) = vec(Xᵀ) for every X of this shape."""
    return built(unevaluated(constructs.Commutation, _size(rows), _size(columns)))


def pinv(of: Any) -> Term:
    """The Moore-Penrose pseudoinverse, which always exists."""
    return _applied(constructs.Pseudoinverse, of)


def trace(of: Any) -> Term:
    """The trace, a scalar."""
    require_square(Term(of), "trace")
    return _applied(sympy.Trace, of)


def det(of: Any) -> Term:
    """The determinant, a scalar."""
    require_square(Term(of), "determinant")
    return _applied(sympy.Determinant, of)


def norm(of: Any) -> Term:
    """The 2-norm of a vector, the Frobenius norm of a matrix, and the absolute value of a scalar."""
    return norm_of(of)


def sqrt(of: Any) -> Term:
    """The root of a scalar, which is assumed not to be negative. Neither is the root."""
    if Term(of).shape != (1, 1):
        raise ShapeError(
            'A matrix has many square roots. Declare matrix("R", n, n, "positive definite") and square it.'
        )
    return built(sympy.Pow((trace(of) if Term(of).is_Matrix else Term(of)).expr, sympy.S.Half, evaluate=False), of)


def differential(of: Any, changes: Mapping[Any, Any]) -> Term:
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
        if not isinstance(letter.expr, sympy.Symbol | sympy.MatrixSymbol):
            raise InputError(
                f"{letter.expr} is not a letter, so it has no change of its own. Give those of its letters."
            )
        if letter.shape != change.shape:
            raise ShapeError(
                f"{letter.expr} is {shape_of(letter)} and its change {shape_of(change)}. Give both one shape."
            )
    terms = [term for pair in pairs for term in pair]
    return built(constructs.differential_of(Term(of).expr, *(term.expr for term in terms)), of, *terms)


def named(name: str, of: Any) -> Term:
    """The same expression, which statements print as the name, with its definition below."""
    kind = constructs.Named if Term(of).is_Matrix else constructs.NamedScalar
    return built(unevaluated(kind, Term(of).expr, Str(_name(name))), of)
