"""The certificate checker. It imports nothing from this project and does no search.

A certificate is a list of nodes, each built from earlier ones: first the statement, then the steps. A step may
cite a fact, which is a matrix that the statement says is zero. Sums of such matrices, and products that contain
one, are zero too. The certificate is valid if its last step is zero by these rules and expands to lhs − rhs.

To expand is to write a matrix as a sum of terms, by these laws alone:

- products distribute over sums, and transposing reverses a product;
- a product of size 1×1 commutes with everything and equals its transpose;
- (A⊗B)(C⊗D) = AC⊗BD where the sizes fit, and x⊗yᵀ = yᵀ⊗x = xyᵀ;
- a block matrix is Σ Eᵢ Xᵢⱼ Fⱼᵀ, where the parts Eᵢ and Fⱼ are column blocks of identities: EᵢᵀEⱼ is I or 0;
- an inverse or a square root is a letter, the same one for the same argument.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

Size = tuple[tuple[tuple[str, ...], int], ...]  # a polynomial in named sizes
Word = tuple[tuple[int, tuple[Size, ...], bool], ...]  # letters: (node, (), transposed) or (i, parts, transposed)
Layer = tuple[tuple[Size, Size, Word], ...]  # a Kronecker product of (rows, columns, word)
Term = tuple[tuple[Word, ...], tuple[Layer, ...]]  # 1×1 words, times a product of layers

ONE: Size = (((), 1),)
MOST_TERMS = 2_000_000


class Invalid(Exception):
    """The certificate does not prove its statement."""


class Matrix(NamedTuple):
    rows: Size
    columns: Size
    terms: dict[Term, Fraction]
    zero: bool = False  # whether the facts make it zero


def _require(condition: Any, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def _collected(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    sums: Counter[Any] = Counter()
    for key, value in pairs:
        sums[key] += value
    return {key: value for key, value in sums.items() if value and key is not None}


def _size(pairs: Iterable[Any]) -> Size:
    pairs = list(pairs)
    _require(all(type(count) is int and isinstance(names, list | tuple) for names, count in pairs), "a bad size")
    return tuple(sorted(_collected((tuple(sorted(names)), count) for names, count in pairs).items()))


def _size_product(first: Size, second: Size) -> Size:
    return _size((a + b, i * j) for (a, i), (b, j) in product(first, second))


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


def _letter(rows: Size, columns: Size, word: Word) -> Matrix:
    return Matrix(rows, columns, _collected([(_term((), [((rows, columns, word),)]), Fraction(1))]))


def _add(*parts: Matrix) -> Matrix:
    _require(len({part[:2] for part in parts}) == 1, "a sum of matrices of different shapes")
    terms = _collected(pair for part in parts for pair in part.terms.items())
    return Matrix(parts[0].rows, parts[0].columns, terms, all(part.zero for part in parts))


def _minus(left: Matrix, right: Matrix) -> Matrix:
    return _add(left, right._replace(terms={term: -value for term, value in right.terms.items()}))


def _pairs(left: Matrix, right: Matrix) -> Iterable[Any]:
    _require(len(left.terms) * len(right.terms) <= MOST_TERMS, f"a product of more than {MOST_TERMS:,} terms")
    return product(left.terms.items(), right.terms.items())


def _multiply(left: Matrix, right: Matrix) -> Matrix:
    _require(left.columns == right.rows, "a product of matrices that do not fit")
    terms = _collected((_term(s + t, u + v), a * b) for ((s, u), a), ((t, v), b) in _pairs(left, right))
    return Matrix(left.rows, right.columns, terms, left.zero or right.zero)


def _kron(left: Matrix, right: Matrix) -> Matrix:
    def padded(layers: tuple[Layer, ...], columns: Size, length: int) -> list[Layer]:
        identity = tuple((size, size, ()) for size in (_slots(layers[-1], 1) if layers else [columns]))
        return [*layers, *[identity] * (length - len(layers))]

    def side_by_side(u: tuple[Layer, ...], v: tuple[Layer, ...]) -> list[Layer]:
        length = max(len(u), len(v))
        pairs = zip(padded(u, left.columns, length), padded(v, right.columns, length), strict=True)
        return [first + second for first, second in pairs]

    terms = _collected((_term(s + t, side_by_side(u, v)), a * b) for ((s, u), a), ((t, v), b) in _pairs(left, right))
    rows, columns = _size_product(left.rows, right.rows), _size_product(left.columns, right.columns)
    return Matrix(rows, columns, terms, left.zero or right.zero)


def _transpose(matrix: Matrix) -> Matrix:
    def turned(layers: tuple[Layer, ...]) -> list[Layer]:
        return [tuple((columns, rows, _flipped(word)) for rows, columns, word in layer) for layer in layers[::-1]]

    terms = _collected((_term(scalars, turned(layers)), value) for (scalars, layers), value in matrix.terms.items())
    return Matrix(matrix.columns, matrix.rows, terms, matrix.zero)


def _parts(sizes: Iterable[Any]) -> list[Matrix]:
    parts = tuple(map(_size, sizes))
    total = _size(pair for part in parts for pair in part)
    return [_letter(total, part, ((i, parts, False),) if len(parts) > 1 else ()) for i, part in enumerate(parts)]


def _block(grid: list[list[Matrix]]) -> Matrix:
    above, beside = _parts(row[0].rows for row in grid), _parts(entry.columns for entry in grid[0])
    placed = [
        _multiply(_multiply(E, entry), _transpose(F))
        for E, row in zip(above, grid, strict=True)
        for F, entry in zip(beside, row, strict=True)
    ]
    return _add(*placed)


def _pick(options: Any, index: Any) -> Any:
    _require(type(index) is int and 0 <= index < len(options), f"a reference to {index!r}, which does not exist")
    return options[index]


def _operation(known: list[Matrix], op: str, args: list[Any]) -> Matrix:
    """What statements and steps alike may do."""
    match op, args:
        case "number", [str(numerator), str(denominator)]:
            return Matrix(ONE, ONE, _collected([(((), ()), Fraction(int(numerator), int(denominator)))]))
        case "identity", [size]:
            return _letter(_size(size), _size(size), ())
        case "zero", [rows, columns]:
            return Matrix(_size(rows), _size(columns), {}, True)
        case "part", [sizes, index]:
            return _pick(_parts(sizes), index)
        case "block", rows:
            return _block([[_pick(known, index) for index in row] for row in rows])
        case "transpose", [index]:
            return _transpose(_pick(known, index))
        case "add", _:
            return _add(*(_pick(known, index) for index in args))
        case "scale", [scalar, matrix]:
            _require(_pick(known, scalar)[:2] == (ONE, ONE), "a coefficient that is not 1×1")
            return _kron(known[scalar], _pick(known, matrix))
        case "mul" | "kron", _:
            return reduce(_multiply if op == "mul" else _kron, (_pick(known, index) for index in args))
    raise Invalid(f"{op!r} is not allowed here")


def _statement(nodes: list[Any]) -> list[Matrix]:
    known: list[Matrix] = []
    letters: dict[Any, int] = {}
    for index, (op, *args) in enumerate(nodes):
        match op, args:
            case "symbol", [str(), rows, columns]:
                known.append(_letter(_size(rows), _size(columns), ((index, (), False),)))
            case "inverse" | "sqrt", [of]:
                rows, columns, terms, _ = _pick(known, of)
                _require(rows == columns and (op == "inverse" or rows == ONE), f"{op} of a matrix of the wrong shape")
                first = letters.setdefault((op, rows, frozenset(terms.items())), index)
                known.append(_letter(rows, columns, ((first, (), False),)))
            case _:
                known.append(_operation(known, op, args))
    return known


def _fact(certificate: dict[str, Any], known: list[Matrix], kind: str, about: Any) -> Matrix:
    """A matrix that is zero by an assumption, or by what inverses, roots and parts are."""
    if kind == "assumption":
        left, right = _pick(certificate["assumptions"], about)
        return _minus(_pick(known, left), _pick(known, right))
    if kind == "parts":
        whole = _add(*(_multiply(part, _transpose(part)) for part in _parts(about)))
        return _minus(whole, _letter(whole.rows, whole.rows, ()))
    op, of = _pick(certificate["nodes"], about)
    letter, argument = known[about], _pick(known, of)
    if (kind, op) == ("square", "sqrt"):
        return _minus(_multiply(letter, letter), argument)
    _require(op == "inverse" and kind in ("left_inverse", "right_inverse"), f"no such fact as {kind!r} of {op!r}")
    both = _multiply(letter, argument) if kind == "left_inverse" else _multiply(argument, letter)
    return _minus(both, _letter(both.rows, both.rows, ()))


def check(certificate: dict[str, Any]) -> None:
    """Return if lhs = rhs wherever the assumptions hold and every inverse exists; otherwise raise `Invalid`."""
    try:
        stated = _statement(certificate["nodes"])
        for index in range(len(certificate["assumptions"])):
            _fact(certificate, stated, "assumption", index)
        goal = _minus(_pick(stated, certificate["lhs"]), _pick(stated, certificate["rhs"]))
        known = list(stated)
        for op, *args in certificate["steps"]:
            if op == "fact":
                known.append(_fact(certificate, stated, *args)._replace(zero=True))
            else:
                known.append(_operation(known, op, args))
        _require(known[-1].zero, "the last step is not a combination of the assumptions")
        _require(not _minus(goal, known[-1]).terms, "the combination does not expand to lhs − rhs")
    except (KeyError, IndexError, TypeError, ValueError, ZeroDivisionError) as error:
        raise Invalid(f"a malformed entry ({error})") from None
