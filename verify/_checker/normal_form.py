"""Matrices as sums of terms. Two matrices with the same terms are equal, by these laws alone:

- products distribute over sums, and transposing reverses a product;
- a product of size 1×1 commutes with everything and equals its transpose;
- (A⊗B)(C⊗D) = AC⊗BD where the sizes fit, and x⊗yᵀ = yᵀ⊗x = xyᵀ;
- a block matrix is Σ Eᵢ Xᵢⱼ Fⱼᵀ, where the parts Eᵢ and Fⱼ are column blocks of identities: EᵢᵀEⱼ is I or 0;
- any other operation gives a letter, the same one for the same argument, except as `Letters` says.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any

Size = tuple[tuple[tuple[str, ...], int], ...]  # a polynomial in named sizes
Word = tuple[tuple[int, tuple[Size, ...], bool], ...]  # letters: (number, (), transposed) or (i, parts, transposed)
Layer = tuple[tuple[Size, Size, Word], ...]  # a Kronecker product of (rows, columns, word)
Term = tuple[tuple[Word, ...], tuple[Layer, ...]]  # 1×1 words, times a product of layers

ONE: Size = (((), 1),)
MOST_TERMS = 2_000_000


class Invalid(Exception):
    """The certificate does not prove its statement."""


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def _collected(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    sums: Counter[Any] = Counter()
    for key, value in pairs:
        sums[key] += value
    return {key: value for key, value in sums.items() if value and key is not None}


def size_of(pairs: Iterable[Any]) -> Size:
    pairs = list(pairs)
    require(all(type(count) is int and isinstance(names, list | tuple) for names, count in pairs), "a bad size")
    return tuple(sorted(_collected((tuple(sorted(names)), count) for names, count in pairs).items()))


def size_product(first: Size, second: Size) -> Size:
    return size_of((a + b, i * j) for (a, i), (b, j) in product(first, second))


def _flipped(word: Word) -> Word:
    return tuple((index, parts, not transposed) for index, parts, transposed in reversed(word))


def _slots(layer: Layer, side: int) -> list[Size]:
    return [size for rows, columns, _ in layer if (size := (rows, columns)[side]) != ONE]


def _merged(first: Layer, second: Layer) -> Layer | None:
    """The product of two layers whose inner slots agree; None if it is zero."""
    left, right, result = list(first), list(second), []
    while left or right:
        if left and left[0][1] == ONE:
            result.append(left.pop(0))
        elif right and right[0][0] == ONE:
            result.append(right.pop(0))
        else:
            (rows, _, u), (_, columns, v) = left.pop(0), right.pop(0)
            while u and v and u[-1][1] and u[-1][1] == v[0][1] and u[-1][2] and not v[0][2]:  # EᵢᵀEⱼ
                if u[-1][0] != v[0][0]:
                    return None
                u, v = u[:-1], v[1:]
            result.append((rows, columns, u + v))
    return tuple(result)


def _term(scalars: Iterable[Word], layers: Iterable[Layer]) -> Term | None:
    """The normal form of a product; None if it is zero."""
    scalars, done = list(scalars), list[Layer]()
    for layer in layers:
        if done and _slots(done[-1], 1) == _slots(layer, 0):
            if (merged := _merged(done.pop(), layer)) is None:
                return None
            layer = merged
        ordered, waiting_rows = [], []
        for rows, columns, word in layer:
            if rows == columns == ONE:
                scalars += [min(word, _flipped(word))] if word else []
            elif rows == ONE:
                waiting_rows.append((rows, columns, word))
            elif columns == ONE:
                ordered.append((rows, columns, word))
            else:
                ordered, waiting_rows = [*ordered, *waiting_rows, (rows, columns, word)], []
        if any(word for _, _, word in ordered + waiting_rows):  # Otherwise the layer is an identity.
            done.append(tuple(ordered + waiting_rows))
    return tuple(sorted(scalars)), tuple(done)


@dataclass(frozen=True)
class Matrix:
    rows: Size
    columns: Size
    terms: dict[Term, Fraction]

    @property
    def shape(self) -> tuple[Size, Size]:
        return self.rows, self.columns

    @property
    def T(self) -> "Matrix":
        def turned(layers: tuple[Layer, ...]) -> list[Layer]:
            return [tuple((columns, rows, _flipped(word)) for rows, columns, word in layer) for layer in layers[::-1]]

        terms = _collected((_term(scalars, turned(layers)), value) for (scalars, layers), value in self.terms.items())
        return Matrix(self.columns, self.rows, terms)

    def __add__(self, other: "Matrix") -> "Matrix":
        return add(self, other)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return add(self, Matrix(*other.shape, {term: -value for term, value in other.terms.items()}))

    def __matmul__(self, other: "Matrix") -> "Matrix":
        require(self.columns == other.rows, "a product of matrices that do not fit")
        terms = _collected((_term(s + t, u + v), a * b) for ((s, u), a), ((t, v), b) in _pairs(self, other))
        return Matrix(self.rows, other.columns, terms)


def _pairs(left: Matrix, right: Matrix) -> Iterable[Any]:
    require(len(left.terms) * len(right.terms) <= MOST_TERMS, f"a product of more than {MOST_TERMS:,} terms")
    return product(left.terms.items(), right.terms.items())


def _word(rows: Size, columns: Size, word: Word) -> Matrix:
    return Matrix(rows, columns, _collected([(_term((), [((rows, columns, word),)]), Fraction(1))]))


def identity(size: Size) -> Matrix:
    return _word(size, size, ())


def number(value: Fraction | int) -> Matrix:
    return Matrix(ONE, ONE, _collected([(((), ()), Fraction(value))]))


def add(*parts: Matrix) -> Matrix:
    require(len({part.shape for part in parts}) == 1, "a sum of matrices of different shapes")
    return Matrix(*parts[0].shape, _collected(pair for part in parts for pair in part.terms.items()))


def kron(left: Matrix, right: Matrix) -> Matrix:
    def padded(layers: tuple[Layer, ...], columns: Size, length: int) -> list[Layer]:
        filler = tuple((size, size, ()) for size in (_slots(layers[-1], 1) if layers else [columns]))
        return [*layers, *[filler] * (length - len(layers))]

    def side_by_side(u: tuple[Layer, ...], v: tuple[Layer, ...]) -> list[Layer]:
        length = max(len(u), len(v))
        pairs = zip(padded(u, left.columns, length), padded(v, right.columns, length), strict=True)
        return [first + second for first, second in pairs]

    terms = _collected((_term(s + t, side_by_side(u, v)), a * b) for ((s, u), a), ((t, v), b) in _pairs(left, right))
    return Matrix(size_product(left.rows, right.rows), size_product(left.columns, right.columns), terms)


def parts_of(sizes: Iterable[Size]) -> list[Matrix]:
    """The column blocks of the identity whose size is the sum of the sizes."""
    parts = tuple(sizes)
    total = size_of(pair for part in parts for pair in part)
    return [_word(total, part, ((i, parts, False),) if len(parts) > 1 else ()) for i, part in enumerate(parts)]


def square(matrix: Matrix) -> Size:
    require(matrix.rows == matrix.columns, "a matrix of the wrong shape, where a square one is needed")
    return matrix.rows


class Letters:
    """The letters of one certificate. ``numbers`` maps what each stands for to its number."""

    def __init__(self) -> None:
        self.numbers: dict[Any, int] = {}

    def _letter(self, rows: Size, columns: Size, *meaning: Any) -> Matrix:
        return _word(rows, columns, ((self.numbers.setdefault(meaning, len(self.numbers)), (), False),))

    def _of(self, op: str, X: Matrix, rows: Size, columns: Size) -> Matrix:
        return self._letter(rows, columns, op, *X.shape, frozenset(X.terms.items()))

    def _linear(self, X: Matrix, rows: Size, image: Callable[[Matrix], Matrix]) -> Matrix:
        """The linear map into columns that has this image for a single product."""
        images = (
            kron(Matrix(ONE, ONE, {(scalars, ()): value}), image(Matrix(*X.shape, {((), layers): Fraction(1)})))
            for (scalars, layers), value in X.terms.items()
        )
        return add(Matrix(rows, ONE, {}), *images)

    def symbol(self, name: str, rows: Size = ONE, columns: Size = ONE) -> Matrix:
        """One of size 1×1 that has the name of a size is that size."""
        return self._letter(rows, columns, "symbol", rows, columns, name)

    def inverse(self, X: Matrix) -> Matrix:
        return self._of("inverse", X, square(X), X.rows)

    def sqrt(self, X: Matrix) -> Matrix:
        require(X.shape == (ONE, ONE), "a root of a matrix of the wrong shape")
        return self._of("sqrt", X, ONE, ONE)

    def pinv(self, X: Matrix) -> Matrix:
        return self._of("pinv", X, X.columns, X.rows)

    def trace(self, X: Matrix) -> Matrix:
        """It is linear. That of a 1×1 matrix is its entry, and that of an identity its size."""

        def image(word: Matrix) -> Matrix:
            if word != identity(X.rows):
                return self._of("trace", word, ONE, ONE)
            return add(number(0), *(reduce(kron, map(self.symbol, names), number(count)) for names, count in X.rows))

        return X if square(X) == ONE else self._linear(X, ONE, image)

    def det(self, X: Matrix) -> Matrix:
        """That of a 1×1 matrix is its entry, and that of an identity is 1."""
        return X if square(X) == ONE else number(1) if identity(X.rows) == X else self._of("det", X, ONE, ONE)

    def vec(self, X: Matrix) -> Matrix:
        """It is linear. It leaves a column as it is, and transposes a row."""
        if ONE in X.shape:
            return X if X.columns == ONE else X.T
        rows = size_product(*X.shape)
        return self._linear(X, rows, lambda word: self._of("vec", word, rows, ONE))

    def commutation(self, rows: Size, columns: Size) -> Matrix:
        """The K with K vec(X) = vec(Xᵀ) for X of that shape. For a row or a column it is I."""
        size = size_product(rows, columns)
        return identity(size) if ONE in (rows, columns) else self._letter(size, size, "commutation", rows, columns)
