"""Matrices in a normal form. Two matrices that have the same normal form are equal, by these laws alone:

1. Products distribute over sums, and transposing reverses a product.
2. A product of size 1×1 commutes with everything and equals its transpose.
3. (A⊗B)(C⊗D) = AC⊗BD where the sizes fit.
4. x⊗yᵀ = yᵀ⊗x = xyᵀ for columns x and y.
5. EᵢᵀEⱼ is I if i = j and otherwise 0, where the *parts* E₁, E₂, … are the column blocks of one identity.
   A block matrix is written with parts, as Σ Eᵢ Xᵢⱼ Fⱼᵀ.

Equal matrices can have different normal forms; a proof bridges those by citing facts, axioms and rules.

A normal form is built in five levels:

    atom        a letter or a part, perhaps transposed. `letters` says what the letters stand for
    word        a product of atoms; the empty word is an identity
    layer       a Kronecker product of words, which are its *slots*
    summand     a product of 1×1 words, times a product of layers that law 3 cannot merge
    matrix      a sum of different summands, each with a rational coefficient that is not 0

A *size*, the number of rows or of columns, is a polynomial in names, such as mn + 1. `ONE` is the size 1.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeAlias

from .refusal import Invalid, require
from .sizes import ONE, Size, size_product, size_sum

MOST_SUMMANDS = 2_000_000
"""A product that would expand into more summands is refused, which bounds its time and memory."""

Coefficient: TypeAlias = Fraction | int
"""A rational number. Most are whole, and those start as an `int`, whose arithmetic is far quicker. None is divided."""


class Atom(NamedTuple):
    """A letter or a part within a word."""

    number: int  # Which letter it is, or for a part its position among the blocks.
    partition: tuple[Size, ...]  # For a part, the widths of all the blocks. It is empty for a letter.
    transposed: bool


Word: TypeAlias = tuple[Atom, ...]
"""A product of atoms."""


class KroneckerSlot(NamedTuple):
    """One factor of a Kronecker product: a word with its shape."""

    rows: Size
    columns: Size
    word: Word


Layer: TypeAlias = tuple[KroneckerSlot, ...]
"""A Kronecker product of words."""


class NormalSummand(NamedTuple):
    """A product without its coefficient. With no layers it is a multiple of the identity."""

    scalars: tuple[Word, ...]  # The 1×1 words, sorted.
    layers: tuple[Layer, ...]


@dataclass(frozen=True)
class Matrix:
    """A matrix in normal form. ``==`` compares normal forms, and the zero matrix has no summands."""

    rows: Size
    columns: Size
    summands: dict[NormalSummand, Coefficient]

    @property
    def shape(self) -> tuple[Size, Size]:
        """The rows and the columns."""
        return self.rows, self.columns

    @property
    def is_scalar(self) -> bool:
        """Whether the matrix is 1×1."""
        return self.rows == self.columns == ONE

    @property
    def T(self) -> "Matrix":
        """The transpose (law 1)."""
        summands = _collected(
            (_normal_summand(summand.scalars, map(_transposed_layer, reversed(summand.layers))), coefficient)
            for summand, coefficient in self.summands.items()
        )
        return Matrix(self.columns, self.rows, summands)

    def __add__(self, other: "Matrix") -> "Matrix":
        return add(self, other)

    def __neg__(self) -> "Matrix":
        negated = {summand: -coefficient for summand, coefficient in self.summands.items()}
        return Matrix(self.rows, self.columns, negated)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return add(self, -other)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        require(self.columns == other.rows, "a product of matrices that do not fit")
        summands = _collected(
            (_summand_product(left, right), coefficient) for left, right, coefficient in _distributed(self, other)
        )
        return Matrix(self.rows, other.columns, summands)


# Matrices to start from


def zero(rows: Size, columns: Size) -> Matrix:
    """The zero matrix."""
    return Matrix(rows, columns, {})


def number(value: Coefficient) -> Matrix:
    """The 1×1 matrix that holds the number."""
    coefficient = value.numerator if value.denominator == 1 else value
    return Matrix(ONE, ONE, _collected([(NormalSummand((), ()), coefficient)]))


def from_word(rows: Size, columns: Size, word: Word) -> Matrix:
    """The matrix that is a single word of that shape."""
    layer = (KroneckerSlot(rows, columns, word),)
    return Matrix(rows, columns, _collected([(_normal_summand((), [layer]), 1)]))


def identity(size: Size) -> Matrix:
    """The identity matrix."""
    return from_word(size, size, ())


def parts_of(widths: Iterable[Size]) -> list[Matrix]:
    """The column blocks of these widths that make up an identity. A single block is that identity."""
    partition = tuple(widths)
    total = size_sum(partition)
    if len(partition) == 1:
        return [identity(total)]
    return [from_word(total, width, (Atom(position, partition, False),)) for position, width in enumerate(partition)]


# Shapes


def square_size(matrix: Matrix) -> Size:
    """The number of rows of a square matrix. Any other matrix is refused."""
    require(matrix.rows == matrix.columns, "a matrix of the wrong shape, where a square one is needed")
    return matrix.rows


def require_scalar(coefficient: Matrix) -> None:
    """Refuse a coefficient that is not 1×1."""
    require(coefficient.is_scalar, "a coefficient that is not 1×1")


# Sums and products


def add(*matrices: Matrix) -> Matrix:
    """The sum of one or more matrices of one shape."""
    require(len({matrix.shape for matrix in matrices}) == 1, "a sum of matrices of different shapes")
    summands = _collected(pair for matrix in matrices for pair in matrix.summands.items())
    return Matrix(matrices[0].rows, matrices[0].columns, summands)


def kron(first: Matrix, second: Matrix) -> Matrix:
    """The Kronecker product. With a 1×1 matrix it is the product by that scalar."""

    def summand_of(left: NormalSummand, right: NormalSummand) -> NormalSummand | None:
        if _is_scalar_summand(left, first) or _is_scalar_summand(right, second):
            return _summand_product(left, right)
        # By law 3, (A₁A₂)⊗B = (A₁⊗B)(A₂⊗I): the layers pair up once both sides have equally many.
        length = max(len(left.layers), len(right.layers))
        left_layers = _padded(left.layers, first.columns, length)
        right_layers = _padded(right.layers, second.columns, length)
        # Joining the slots of two layers gives their Kronecker product.
        layers = [A + B for A, B in zip(left_layers, right_layers, strict=True)]
        return _normal_summand(left.scalars + right.scalars, layers)

    summands = _collected(
        (summand_of(left, right), coefficient) for left, right, coefficient in _distributed(first, second)
    )
    return Matrix(size_product(first.rows, second.rows), size_product(first.columns, second.columns), summands)


def _is_scalar_summand(summand: NormalSummand, matrix: Matrix) -> bool:
    """Whether a summand of the matrix is nothing but a product of 1×1 words, and not that times a larger identity."""
    return not summand.layers and matrix.is_scalar


def _padded(layers: tuple[Layer, ...], columns: Size, length: int) -> tuple[Layer, ...]:
    """The layers, followed by identity layers until there are ``length`` in all.

    ``columns`` is the number of columns of their product. It gives the size of the identity if there are no layers.
    """
    if len(layers) == length:
        return layers
    widths = _widths(layers[-1]) if layers else [columns]
    identity_layer = tuple(KroneckerSlot(width, width, ()) for width in widths)
    return layers + (identity_layer,) * (length - len(layers))


def _distributed(first: Matrix, second: Matrix) -> Iterator[tuple[NormalSummand, NormalSummand, Coefficient]]:
    """Each summand of the first matrix with each of the second, and the product of their coefficients (law 1)."""
    count = len(first.summands) * len(second.summands)
    if count > MOST_SUMMANDS:
        raise Invalid(f"a product of more than {MOST_SUMMANDS:,} terms")
    pairs = product(first.summands.items(), second.summands.items())
    for (left, left_coefficient), (right, right_coefficient) in pairs:
        yield left, right, left_coefficient * right_coefficient


def _collected(summands: Iterable[tuple[NormalSummand | None, Coefficient]]) -> dict[NormalSummand, Coefficient]:
    """The total coefficient of each summand, where it is not 0. None stands for a summand that is zero."""
    totals: dict[NormalSummand, Coefficient] = {}
    for summand, coefficient in summands:
        if summand is not None:
            totals[summand] = totals.get(summand, 0) + coefficient
    if all(totals.values()):
        return totals
    return {summand: total for summand, total in totals.items() if total}


# The normal form of one product


def _summand_product(left: NormalSummand, right: NormalSummand) -> NormalSummand | None:
    """The normal form of the product of two summands; None if it is zero."""
    scalars = left.scalars + right.scalars
    layers = left.layers + right.layers
    if left.layers and right.layers:
        return _normal_summand(scalars, layers)
    return NormalSummand(tuple(sorted(scalars)), layers)  # The layers are those of one summand, and so are normal.


def _normal_summand(scalars: Iterable[Word], layers: Iterable[Layer]) -> NormalSummand | None:
    """The normal form of the product of these 1×1 words and these layers; None if it is zero."""
    all_scalars = list(scalars)
    normal_layers: list[Layer] = []
    for layer in layers:
        # Law 3 merges a layer with the one before it if the sizes of their slots fit, apart from sizes that are 1.
        if normal_layers and _widths(normal_layers[-1]) == _heights(layer):
            merged = _layer_product(normal_layers.pop(), layer)
            if merged is None:
                return None
            layer = merged
        scalars_of_layer, layer = _normal_layer(layer)
        all_scalars += scalars_of_layer
        if any(slot.word for slot in layer):  # Otherwise the layer is an identity.
            normal_layers.append(layer)
    return NormalSummand(tuple(sorted(all_scalars)), tuple(normal_layers))


def _normal_layer(layer: Layer) -> tuple[list[Word], Layer]:
    """The 1×1 words of a layer, and the layer without them (law 2) and with its vectors in order (law 4).

    Of a 1×1 word and its transpose, the one that sorts first is taken. Each column vector moves in front of the row
    vectors just before it, and no other slots change places: yᵀ⊗x⊗A⊗z becomes x⊗yᵀ⊗A⊗z.
    """
    scalars: list[Word] = []
    slots: list[KroneckerSlot] = []
    waiting_rows: list[KroneckerSlot] = []
    for slot in layer:
        if slot.rows == slot.columns == ONE:
            if slot.word:  # The empty word is the number 1.
                scalars.append(min(slot.word, _transposed_word(slot.word)))
        elif slot.rows == ONE:
            waiting_rows.append(slot)
        elif slot.columns == ONE:
            slots.append(slot)
        else:
            slots += waiting_rows
            slots.append(slot)
            waiting_rows = []
    return scalars, tuple(slots + waiting_rows)


def _heights(layer: Layer) -> list[Size]:
    """The numbers of rows of a layer's slots, without those that are 1, which law 3 need not match."""
    return [slot.rows for slot in layer if slot.rows != ONE]


def _widths(layer: Layer) -> list[Size]:
    """The numbers of columns of a layer's slots, without those that are 1, which law 3 need not match."""
    return [slot.columns for slot in layer if slot.columns != ONE]


def _layer_product(first: Layer, second: Layer) -> Layer | None:
    """The product of two layers, slot by slot (law 3); None if it is zero.

    The `_widths` of the first have to be the `_heights` of the second. A slot of the first layer that is a column
    vector, or one of the second that is a row vector, has no partner and stays as it is: (x⊗A)B = (x⊗A)(1⊗B) = x⊗AB.
    """
    left_slots = deque(first)
    right_slots = deque(second)
    slots = []
    while left_slots or right_slots:
        if left_slots and left_slots[0].columns == ONE:
            slots.append(left_slots.popleft())
        elif right_slots and right_slots[0].rows == ONE:
            slots.append(right_slots.popleft())
        else:
            left = left_slots.popleft()
            right = right_slots.popleft()
            word = _word_product(left.word, right.word)
            if word is None:
                return None
            slots.append(KroneckerSlot(left.rows, right.columns, word))
    return tuple(slots)


def _word_product(first: Word, second: Word) -> Word | None:
    """The product of two words, without each EᵢᵀEᵢ where they meet; None if an EᵢᵀEⱼ makes it zero (law 5)."""
    while first and second:
        left = first[-1]
        right = second[0]
        # For a part Eᵢ, ``partition`` holds the widths of all blocks and ``number`` is i. A letter has no partition.
        are_parts_of_one_identity = bool(left.partition) and left.partition == right.partition
        if not (are_parts_of_one_identity and left.transposed and not right.transposed):
            break
        if left.number != right.number:
            return None
        first = first[:-1]
        second = second[1:]
    return first + second


def _transposed_word(word: Word) -> Word:
    """The transpose of a word: (AB)ᵀ = BᵀAᵀ."""
    return tuple([Atom(atom.number, atom.partition, not atom.transposed) for atom in reversed(word)])


def _transposed_layer(layer: Layer) -> Layer:
    """The transpose of a layer: (A⊗B)ᵀ = Aᵀ⊗Bᵀ."""
    return tuple([KroneckerSlot(slot.columns, slot.rows, _transposed_word(slot.word)) for slot in layer])
