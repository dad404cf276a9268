"""The search for small exact instances that satisfy the assumptions of a statement."""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import sympy
from flint import fmpq, fmpq_mat

from eils._support.arrays import Array

from .._reference.matrices import array, matrix
from .candidates import Candidates
from .declarations import declared_value
from .evaluation import Instance, zeros
from .numbers import Surd, Undefined
from .statement import Statement, operands, size_value

LARGEST_SIZE = 6
_MOST_SIZE_CHOICES = 40
_MOST_ENTRIES = 5000
_MOST_UNKNOWNS = 150
_TRIES_PER_SYMBOL = 24
_ENTRIES = ((0, 0, 1), (0, 1, -1), (1, 2), (0, 1, -1, 2), (0, 1, -1, 2, -2, 3), (1, -1, 2, -2, 3, 4, 5))


def allows(symbol: Any, value: Any) -> bool:
    """Whether the value is what the symbol was declared to be: positive, an integer, and so on."""
    if not symbol.is_Symbol:
        return True
    if not isinstance(value, fmpq | int):
        return False
    number = sympy.Rational(int(value.numerator), int(value.denominator))
    return all(getattr(number, f"is_{fact}", None) == truth for fact, truth in symbol.assumptions0.items())


class Unknowns:
    """How the assumptions of a statement depend on its symbols."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.nodes = {statement.nodes[index][1]: index for index in statement.having("symbol")}
        self._degrees: list[dict[str, float]] = []
        for node in statement.nodes:
            parts = [self._degrees[index] for index in operands(node)]
            combine = sum if node[0] in ("mul", "kron", "scale", "differential") else max
            if node[0] == "differential":  # Of its operands, the symbols that change are no factors.
                parts = parts[::2]
            degrees = {name: combine([part.get(name, 0) for part in parts]) for part in parts for name in part}
            if node[0] in ("inverse", "sqrt", "pinv", "det", "other"):
                degrees = dict.fromkeys(degrees, math.inf)
            self._degrees.append({node[1]: 1} if node[0] == "symbol" else degrees)

    def degrees(self, pair: tuple[int, int]) -> dict[str, float]:
        left, right = (self._degrees[side] for side in pair)
        return {name: max(left.get(name, 0), right.get(name, 0)) for name in left | right}

    def settled_by(self, names: Sequence[str], known: dict[str, Array]) -> list[tuple[int, int]]:
        """The assumptions that involve these symbols and otherwise only known ones."""
        involved = ((pair, set(self.degrees(pair))) for pair in self._statement.assumptions)
        return [pair for pair, used in involved if used & set(names) and used <= {*names, *known}]

    def solutions(self, partial: Instance, names: Sequence[str], pairs: list[tuple[int, int]]) -> Any:
        """For assumptions that are linear in the symbols: a map from free values to values that satisfy them."""
        shapes = [partial.shape(self.nodes[name]) for name in names]
        ends = np.cumsum([rows * columns for rows, columns in shapes])

        def unpacked(flat: Array) -> dict[str, Array]:
            parts = zip(names, np.split(flat, ends[:-1]), shapes, strict=True)
            return {name: part.reshape(shape) for name, part, shape in parts}

        def gaps(unit: int) -> Array:
            flat = zeros(1, ends[-1] + 1)[0]
            flat[unit] = fmpq(1)
            trial = Instance(self._statement, partial.sizes, partial.values | unpacked(flat[:-1]))
            return np.concatenate([(trial[left] - trial[right]).ravel() for left, right in pairs])

        offset = gaps(-1)
        system = np.column_stack([*(gaps(unit) - offset for unit in range(ends[-1])), -offset])
        if not all(isinstance(entry, fmpq | int) for entry in system.flat):
            raise Undefined
        echelon, rank = matrix(fmpq_mat, system).rref()
        rows = array(echelon)[:rank]
        pivots = (rows != 0).argmax(1)
        if ends[-1] in pivots:
            raise Undefined

        def solution(free: dict[str, Array]) -> dict[str, Array]:
            flat = np.concatenate([free[name].ravel() for name in names])
            flat[pivots] = fmpq(0)
            flat[pivots] = rows[:, -1] - rows[:, :-1] @ flat
            return unpacked(flat)

        return solution


class Sampler:
    """``symbols`` holds the sympy symbol behind each name. The same statement gives the same instances."""

    def __init__(self, statement: Statement, symbols: dict[str, Any]) -> None:
        self._statement, self._symbols = statement, symbols
        self._unknowns, self._rng = Unknowns(statement), random.Random(0)
        self._special = bool(statement.assumptions or statement.having("pinv"))  # whether ranks and structure matter

    def _size_choices(self) -> list[dict[str, int]]:
        names, rng = self._statement.size_names, self._rng
        choices = {(size,) * len(names) for size in range(1, LARGEST_SIZE + 1)}
        if len(names) <= 3:
            choices |= set(product((1, 2, 3), repeat=len(names)))
        for draw in range(_MOST_SIZE_CHOICES):
            if len(choices) < _MOST_SIZE_CHOICES:
                choices.add(tuple(rng.randint(1, 2 + draw * (LARGEST_SIZE - 1) // _MOST_SIZE_CHOICES) for _ in names))
        ordered = [dict(zip(names, choice, strict=True)) for choice in sorted(choices, key=lambda c: (sum(c), c))]
        return [sizes for sizes in ordered if self._usable(sizes)]

    def _usable(self, sizes: dict[str, int]) -> bool:
        shapes = {tuple(size_value(size, sizes) for size in shape) for shape in set(self._statement.shapes)}
        nodes = self._statement.nodes
        shapes |= {
            tuple(size_value(size, sizes) for size in nodes[i][1:]) for i in self._statement.having("commutation")
        }
        fit = all(min(shape) >= 1 and math.prod(shape) <= _MOST_ENTRIES for shape in shapes)
        return fit and all(allows(self._symbols[name], size) for name, size in sizes.items())

    def _choose(self, name: str, partial: Instance, source: Candidates) -> Array:
        """A value that satisfies each assumption whose other symbols have values already."""
        pairs, shape = (self._unknowns.settled_by([name], partial.values), partial.shape(self._unknowns.nodes[name]))
        linear = [pair for pair in pairs if self._unknowns.degrees(pair)[name] == 1]
        solvable = linear and math.prod(shape) <= _MOST_UNKNOWNS
        solution = self._unknowns.solutions(partial, [name], linear) if solvable else None
        structure = 0.85 if len(pairs) > len(linear) else 0.3 if self._special else 0.0
        definite = self._unknowns.nodes[name] in self._statement.positive and not self._symbols[name].is_Symbol
        for _ in range(_TRIES_PER_SYMBOL):
            structured = self._rng.random() < structure
            value = source.structured(*shape, partial.values.values()) if structured else source.plain(*shape)
            if definite:
                value = declared_value(["positive definite"], *shape, source.plain)
            value = solution({name: value})[name] if solution else value
            trial = Instance(self._statement, partial.sizes, partial.values | {name: value})
            with suppress(Undefined):
                if allows(self._symbols[name], value[0, 0]) and all(trial.equal(*pair) for pair in pairs):
                    return value
        raise Undefined

    def _attempt(self, sizes: dict[str, int], entries: tuple[int, ...]) -> Instance | None:
        # A size that is also used as a scalar has its value already.
        values = {name: np.full((1, 1), fmpq(sizes[name]), object) for name in self._unknowns.nodes if name in sizes}
        names, source = ([name for name in self._unknowns.nodes if name not in sizes], Candidates(self._rng, entries))
        self._rng.shuffle(names)
        if self._rng.random() < 0.8:  # A symbol that is bound by itself is hard to fit in later.
            names.sort(key=lambda name: not self._unknowns.settled_by([name], {}))
        try:
            for name in names:
                values[name] = self._choose(name, Instance(self._statement, sizes, values), source)
        except Undefined:
            return None
        instance = Instance(self._statement, sizes, values)
        return instance if instance.admissible() else None

    def attempts(self) -> Iterator[Instance | None]:
        """The result of each attempt: small sizes and simple entries first, and then all sizes again."""
        choices = self._size_choices()
        for _ in range(1 + 3 * self._special + 8 // max(len(choices), 1)):
            for sizes, entries in product(choices, _ENTRIES):
                yield self._attempt(sizes, entries)


def _sympy_number(value: Any) -> Any:
    """An exact entry, which may hold square roots."""
    if isinstance(value, Surd):
        return _sympy_number(value.a) + _sympy_number(value.b) * sympy.sqrt(_sympy_number(value.root.square))
    return sympy.Rational(int(value.numerator), int(value.denominator))


def as_sympy(instance: Instance, symbols: dict[str, Any]) -> dict[Any, Any]:
    """The sizes and values under the sympy symbols that they belong to."""
    found: dict[Any, Any] = {symbols[name]: size for name, size in instance.sizes.items() if name in symbols}
    for name in Unknowns(instance.statement).nodes:
        entries = instance.values[name]
        values = sympy.ImmutableMatrix(*entries.shape, list(map(_sympy_number, entries.flat)))
        found.setdefault(symbols[name], values if symbols[name].is_Matrix else values[0, 0])
    return found
