"""The search for small exact instances that satisfy the assumptions of a statement.

An *instance* has a whole number for each size and an exact matrix for each *letter*, which is a named matrix or scalar.
One *attempt* fixes the sizes, and then gives the letters their values one by one. Each value has to satisfy the
assumptions that it *settles*: those in which all other letters have values already. Assumptions that are linear in the
letter are solved, and the others are met by trying matrices.

A matrix that is tried is *plain*, with independent entries, or *structured*: orthogonal, of low rank, and so on. The
instance that is being filled in is called *partial*.
"""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product

import sympy
from flint import fmpq

from eils._support.arrays import Array

from .candidates import Candidates
from .constructs import SympyLetter
from .declarations import declared_value
from .evaluation import Instance
from .exact_algebra import one_by_one
from .numbers import ExactNumber, Undefined, as_sympy_number, is_rational
from .statement import NodeShape, Statement, size_value
from .unknowns import Unknowns

LARGEST_SIZE = 6
"""The largest number that is tried for a size."""

# These bound the time that the search takes. None of them bears on whether an instance that is found is right.
_MOST_SIZE_CHOICES = 40
_MOST_SIZES_FOR_ALL_SMALL = 3  # Up to so many sizes, every choice from 1 to 3 is tried, which makes at most 27.
_MOST_ENTRIES = 5000  # Of any node.
_MOST_UNKNOWNS = 150  # The entries of a letter that linear assumptions are solved for.
_TRIES_PER_LETTER = 24
_EXTRA_ROUNDS_FOR_STRUCTURE = 3
_FEW_SIZE_CHOICES = 8  # Fewer choices than this get further rounds, which make up for them.

# How often a structured matrix is tried in place of a plain one.
_STRUCTURED_SHARE_IF_NONLINEAR = 0.85  # A plain matrix hardly ever meets a nonlinear assumption.
_STRUCTURED_SHARE = 0.3

_SELF_BOUND_FIRST_SHARE = 0.8
"""How often letters with an assumption on them alone, such as P P = P, come first. They are hard to fit in later."""

_ENTRIES = ((0, 0, 1), (0, 1, -1), (1, 2), (0, 1, -1, 2), (0, 1, -1, 2, -2, 3), (1, -1, 2, -2, 3, 4, 5))
"""The entries that an attempt draws from. Simple ones come first, for a counterexample that is easy to read."""


def allows(symbol: SympyLetter, value: ExactNumber) -> bool:
    """Whether the value is what a scalar symbol was declared to be: positive, an integer, and so on.

    It is always true for the symbol of a matrix, whose properties are among the assumptions.
    """
    if not symbol.is_Symbol:
        return True
    if not is_rational(value):
        return False
    number = as_sympy_number(value)
    # sympy's ``assumptions0`` has all that follows from the declaration, as in {"positive": True, "zero": False}.
    return all(getattr(number, f"is_{fact}", None) == truth for fact, truth in symbol.assumptions0.items())


class Sampler:
    """The search for instances of one statement, which always gives the same ones.

    ``symbols`` holds the sympy symbol behind each name.
    """

    def __init__(self, statement: Statement, symbols: Mapping[str, SympyLetter]) -> None:
        self._statement = statement
        self._symbols = symbols
        self._unknowns = Unknowns(statement)
        self._rng = random.Random(0)
        # Plain matrices seldom meet an assumption, or have the low rank at which a pseudoinverse is special.
        self._structure_matters = bool(statement.assumptions or statement.having("pinv"))

    def attempts(self) -> Iterator[Instance | None]:
        """The result of each attempt, which is None if it failed.

        A round goes through all choices of sizes, small ones first, and tries each with all kinds of entries.
        """
        choices = self._size_choices()
        rounds = 1 + _FEW_SIZE_CHOICES // max(len(choices), 1)
        if self._structure_matters:
            rounds += _EXTRA_ROUNDS_FOR_STRUCTURE
        for _ in range(rounds):
            for sizes, entries in product(choices, _ENTRIES):
                yield self._attempt(sizes, entries)

    def _size_choices(self) -> list[dict[str, int]]:
        """The choices of sizes to try, by rising sum: all sizes equal, all from 1 to 3, and some at random."""
        names = self._statement.size_names
        choices = {(size,) * len(names) for size in range(1, LARGEST_SIZE + 1)}
        if len(names) <= _MOST_SIZES_FOR_ALL_SMALL:
            choices.update(product((1, 2, 3), repeat=len(names)))
        for draw in range(_MOST_SIZE_CHOICES):
            if len(choices) >= _MOST_SIZE_CHOICES:
                break
            largest = 2 + draw * (LARGEST_SIZE - 1) // _MOST_SIZE_CHOICES  # It grows from 2 to the largest size.
            choices.add(tuple(self._rng.randint(1, largest) for _ in names))
        by_sum = sorted(choices, key=lambda choice: (sum(choice), choice))
        named_choices = [dict(zip(names, choice, strict=True)) for choice in by_sum]
        return [sizes for sizes in named_choices if self._are_usable(sizes)]

    def _are_usable(self, sizes: dict[str, int]) -> bool:
        """Whether these sizes are what their symbols allow, and make no matrix empty or too large."""
        statement = self._statement
        shapes = set(statement.shapes)
        # A commutation matrix turns vec(X) into vec(Xᵀ). Its node holds the shape of X, which counts too.
        for index in statement.having("commutation"):
            _, rows, columns = statement.nodes[index]
            shapes.add(NodeShape(rows, columns))
        for shape in shapes:
            rows = size_value(shape.rows, sizes)
            columns = size_value(shape.columns, sizes)
            if min(rows, columns) < 1 or rows * columns > _MOST_ENTRIES:
                return False
        return all(allows(self._symbols[name], size) for name, size in sizes.items())

    def _attempt(self, sizes: dict[str, int], entries: Sequence[int]) -> Instance | None:
        """An instance at these sizes that meets all assumptions; None if this attempt finds none.

        ``entries`` are the numbers from which plain matrices are drawn.
        """
        letters = self._unknowns.nodes
        # A size that is also used as a scalar has its value already.
        values = {name: one_by_one(fmpq(sizes[name])) for name in letters if name in sizes}
        open_names = [name for name in letters if name not in sizes]
        self._rng.shuffle(open_names)
        if self._rng.random() < _SELF_BOUND_FIRST_SHARE:
            # A letter that settles an assumption while no other has a value comes first, since False sorts first.
            open_names.sort(key=lambda name: not self._unknowns.settled_by([name], known={}))
        candidates = Candidates(self._rng, entries)
        try:
            for name in open_names:
                values[name] = self._value_for(name, Instance(self._statement, sizes, values), candidates)
        except Undefined:
            return None
        instance = Instance(self._statement, sizes, values)
        return instance if instance.admissible() else None

    def _value_for(self, name: str, partial: Instance, candidates: Candidates) -> Array:
        """A value of the letter that meets the assumptions which it settles. Raises `Undefined` if none turns up."""
        settled = self._unknowns.settled_by([name], partial.values)
        linear = [equation for equation in settled if self._unknowns.degrees(equation)[name] == 1]
        solution = None
        if linear and math.prod(partial.shape(self._unknowns.nodes[name])) <= _MOST_UNKNOWNS:
            # This function turns any candidate into a solution. It keeps the entries that the equations leave free.
            solution = self._unknowns.solutions(partial, [name], linear)
        structured_share = self._structured_share(has_nonlinear_assumption=len(linear) < len(settled))

        for _ in range(_TRIES_PER_LETTER):
            value = self._candidate(name, partial, candidates, structured_share)
            if solution is not None:
                value = solution({name: value})[name]
            trial = Instance(self._statement, partial.sizes, partial.values | {name: value})
            # A value at which an inverse or a root does not exist is passed over.
            with suppress(Undefined):
                # A scalar is a 1×1 array, and has to be what it was declared to be. `allows` passes every matrix.
                if allows(self._symbols[name], value[0, 0]) and all(trial.equal(*equation) for equation in settled):
                    return value
        raise Undefined

    def _structured_share(self, has_nonlinear_assumption: bool) -> float:
        """How often a structured matrix is tried for a letter."""
        if has_nonlinear_assumption:
            return _STRUCTURED_SHARE_IF_NONLINEAR
        return _STRUCTURED_SHARE if self._structure_matters else 0.0

    def _candidate(self, name: str, partial: Instance, candidates: Candidates, structured_share: float) -> Array:
        """A random matrix to try for the letter. It is positive definite if the letter has to be."""
        index = self._unknowns.nodes[name]
        rows, columns = partial.shape(index)
        if self._rng.random() < structured_share:
            value = candidates.structured(rows, columns, partial.values.values())
        else:
            value = candidates.plain(rows, columns)
        # Only the symbol of a scalar has ``is_Symbol``. For a matrix, a definite one replaces the draw above.
        if index in self._statement.positive and not self._symbols[name].is_Symbol:
            value = declared_value(["positive definite"], rows, columns, candidates.plain)
        return value


def as_sympy(instance: Instance, symbols: Mapping[str, SympyLetter]) -> dict[SympyLetter, sympy.Expr | int]:
    """The sizes and the values of an instance, under the sympy symbols that they belong to."""
    by_symbol = {symbols[name]: size for name, size in instance.sizes.items() if name in symbols}
    for name in map(instance.statement.symbol_name, instance.statement.having("symbol")):
        symbol = symbols[name]
        value = instance.values[name]
        matrix = sympy.ImmutableMatrix(*value.shape, list(map(as_sympy_number, value.flat)))
        by_symbol.setdefault(symbol, matrix if symbol.is_Matrix else matrix[0, 0])  # A size stays a plain int.
    return by_symbol
