"""The exact value of a statement's nodes on one instance. It shares nothing with the proof search or the checker.

A *statement* is an identity with its assumptions. A *node* is one matrix of it, and is referred to by its index; a
scalar is a 1×1 array. An *instance* gives a whole number to each size, such as n, and a matrix of exact numbers to each
*letter*, which is a named matrix or scalar. Those numbers may hold square roots and symbols.

A *differential* is the change of a node to first order. Its ``changes`` pair each letter X that moves with its
direction E, both as nodes.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from eils._support.arrays import Array

from .exact_algebra import (
    commutation,
    determinant,
    eye,
    inverse,
    is_definite,
    one_by_one,
    product,
    pseudoinverse,
    rank,
    trace,
    zeros,
)
from .numbers import RationalFunction, Roots, Undefined, displaced, sign, slope
from .statement import Statement, operands, size_value

_OF_ONE_OPERAND: dict[str, Callable[[Array], Array]] = {
    "transpose": lambda X: X.T,
    "inverse": inverse,
    "pinv": pseudoinverse,
    "trace": lambda X: one_by_one(trace(X)),
    "det": lambda X: one_by_one(determinant(X)),
    "vec": lambda X: X.T.reshape(X.size, 1),
}

_OF_TWO_OPERANDS: dict[str, Callable[[Array, Array], Array]] = {
    "add": np.add,
    "mul": product,
    "scale": np.multiply,
    "kron": np.kron,
}

_MAY_BE_UNDEFINED = ("inverse", "sqrt", "pinv", "differential", "other")
"""The operations whose value may not exist. "other" is any that the prover has no rules for; it brings a function."""


class Instance:
    """The ``sizes`` and the ``values`` of the letters, both by name. ``instance[index]`` is the value of a node.

    Reading a node raises `Undefined` where it does not exist. Only the letters that it is built from need values.
    ``roots`` holds the square roots that have been met.
    """

    def __init__(self, statement: Statement, sizes: dict[str, int], values: dict[str, Array]) -> None:
        self.statement = statement
        self.sizes = sizes
        self.values = values
        self.roots = Roots()
        self._node_values: dict[int, Array] = {}
        self._depth = 0  # The number of differentials within which this instance is evaluated.

    def shape(self, index: int) -> tuple[int, int]:
        """The numbers of rows and of columns that a node has here."""
        rows, columns = self.statement.shapes[index]
        return size_value(rows, self.sizes), size_value(columns, self.sizes)

    def __getitem__(self, index: int) -> Array:
        if index not in self._node_values:
            self._node_values[index] = self._evaluated(index)
        return self._node_values[index]

    def equal(self, left: int, right: int) -> bool | None:
        """Whether two nodes are equal; None if square roots or symbols leave that open."""
        signs = {sign(entry) for entry in (self[left] - self[right]).flat}
        # One entry that certainly differs decides, even if the sign of another is unknown, which is None.
        if 1 in signs or -1 in signs:
            return False
        if None in signs:
            return None
        return True

    def holds(self) -> bool | None:
        """Whether the two sides of the statement are equal; None if square roots or symbols leave that open."""
        return self.equal(self.statement.lhs, self.statement.rhs)

    def admissible(self, signs: bool = True) -> bool:
        """Whether every node exists and every assumption certainly holds.

        If ``signs`` is false, two kinds of assumptions are not checked: that a node is positive (definite), and that a
        matrix keeps its rank within a differential. That is for entries that are symbols, which have no sign.
        """
        try:
            if signs and not all(is_definite(self[index]) for index in self.statement.positive):
                return False
            for index in self.statement.having(*_MAY_BE_UNDEFINED):
                self[index]  # Reading the node shows whether it exists.
            if signs and not self.has_constant_ranks():
                return False
        except Undefined:
            return False
        return all(self.equal(left, right) for left, right in self.statement.assumptions)

    # Values

    def _evaluated(self, index: int) -> Array:
        """The value of a node, from those of its operands."""
        node = self.statement.nodes[index]
        match node:
            case ("symbol", name, _, _):
                return self.values[name]
            case ("number", numerator, denominator):
                return one_by_one(fmpq(int(numerator), int(denominator)))
            case ("identity", size):
                return eye(size_value(size, self.sizes))
            case ("zero", _, _):
                return zeros(*self.shape(index))
            case ("commutation", rows, columns):
                return commutation(size_value(rows, self.sizes), size_value(columns, self.sizes))
            case ("sqrt", square):
                return one_by_one(self.roots.of(self[square][0, 0]))
            case ("block", *grid):
                return np.block([list(map(self.__getitem__, row)) for row in grid])
            case ("differential", function, changes):
                return self._differential(function, changes)
        operation = self.statement.operation(index)
        operand_values = [self[operand] for operand in operands(node)]
        if operation == "other":
            return self.statement.functions[index](*operand_values)
        if operation in _OF_ONE_OPERAND:
            return _OF_ONE_OPERAND[operation](*operand_values)
        # A sum or a product may have more than two operands.
        return reduce(_OF_TWO_OPERANDS[operation], operand_values)

    def _differential(self, function: int, changes: Sequence[tuple[int, int]]) -> Array:
        """The differential of a node f, as the coefficient of ε in f(X + εE) with ε² = 0.

        That is its definition, and owes nothing to the rules of differentiation that proofs use.
        """
        # Entry by entry, `displaced` forms X + εE and `slope` reads the coefficient of ε. Each depth has its own ε.
        displace = np.frompyfunc(displaced, 3, 1)
        moved = {letter: displace(self[letter], self[change], self._depth) for letter, change in changes}
        nearby = self._with_letters(moved)
        nearby._depth = self._depth + 1
        return np.frompyfunc(slope, 2, 1)(nearby[function], self._depth)

    def _with_letters(self, new_values: Mapping[int, Array]) -> "Instance":
        """The instance with other values for the letters at these indices. It shares its square roots with this one."""
        by_name = {self.statement.symbol_name(letter): value for letter, value in new_values.items()}
        instance = Instance(self.statement, self.sizes, self.values | by_name)
        instance.roots = self.roots
        return instance

    # Ranks

    def has_constant_ranks(self) -> bool:
        """Whether the matrix of each pseudoinverse that a differential changes keeps its rank.

        A pseudoinverse has no derivative where the rank of its matrix changes.
        """
        statement = self.statement
        matrices = list(map(statement.operand, statement.differentiated("pinv")))
        if not matrices:
            return True
        ranks = {index: rank(self[index]) for index in matrices}
        # A small change cannot lower a rank, so a full rank stays.
        deficient_ranks = {index: ranks[index] for index in ranks if ranks[index] < min(self.shape(index))}
        # The ranks are tested at X + tE with a symbol t. Differentials may be nested, so there is a t for each.
        polynomials = fmpq_mpoly_ctx.get(("step", len(statement.having("differential"))))
        steps = [RationalFunction(symbol, polynomials.constant(1)) for symbol in polynomials.gens()]
        all_nodes = set(range(len(statement.nodes)))
        return self._keeps_ranks(all_nodes, deficient_ranks, steps)

    def _keeps_ranks(self, scope: set[int], ranks: Mapping[int, int], steps: Sequence[RationalFunction]) -> bool:
        """Whether each node in ``ranks`` keeps its rank when the letters of a differential move from X to X + tE.

        ``scope`` has the nodes among which differentials are sought, and ``steps`` the symbols that are still free to
        serve as t. A differential within another one takes a further symbol.

        The step is a symbol because first order cannot tell: the 1×1 matrix t² has the slope 0 at t = 0, and still
        changes its rank.
        """
        statement = self.statement
        for differential in scope.intersection(statement.having("differential")):
            _, function, changes = statement.nodes[differential]
            inside = statement.below(function)  # The node that is differentiated, and all that it is built from.
            if inside.isdisjoint(ranks):
                continue
            step, *further_steps = steps
            moved = {letter: self[letter] + self[change] * one_by_one(step) for letter, change in changes}
            along = self._with_letters(moved)
            if any(rank(along[index]) != ranks[index] for index in inside.intersection(ranks)):
                return False
            if not along._keeps_ranks(inside, ranks, further_steps):
                return False
        return True
