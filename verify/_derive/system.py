"""A problem as it was stated: its equations, and the part that each letter plays.

A *letter* is a named matrix or scalar. The equations define the *unknowns*, the *data* are the letters that may be in
error, and all others are *constants*. The *output* is an expression in any of them. Each of these may have any shape,
and a matrix counts as its vec: its columns above each other. A *node* is one matrix of the statement, by its index.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import sympy

from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.inputs import as_list

from .. import language
from .._terms.building import Unsupported
from .._terms.constructs import SympyLetter
from .._terms.printing import Printer
from .._terms.statement import NodeShape, Size, size_product, size_sum
from .._terms.term import Term, as_expression, term_shape_text
from .._terms.text import size_text
from .graph import Graph

SympyEquation: TypeAlias = tuple[sympy.Expr, sympy.Expr]
"""The two sides of an equation."""

OPERATIONS = (
    *("symbol", "number", "identity", "zero"),
    *("add", "mul", "scale", "transpose", "inverse", "sqrt", "trace", "vec", "block"),
)
"""The operations that a problem may be written with."""

MOST_EQUATIONS = 8  # Formulas grow exponentially with the number of pivots.
MOST_SIZE_SYMBOLS = 5  # With more, few of their orders could be tried on an instance.
LARGEST_FIXED_SIZE = 12  # Exact instances have to be made at that size.

_REMEDY = "Use sums, products, transposes, inverses, blocks, traces, norms and square roots of scalars."


def entry_count(shape: NodeShape) -> Size:
    """The number of entries of a matrix, which is the length of its vec."""
    return size_product(shape.rows, shape.columns)


def _checked_equations(name: str, passed: object) -> list[SympyEquation]:
    """The equations that were passed under that name, as pairs or as sympy's equations."""
    equations = []
    for index, equation in enumerate(as_list(name, passed, "[(left, right), ...]")):
        sides = equation.args if isinstance(equation, sympy.Equality) else equation
        if not isinstance(sides, tuple | list) or len(sides) != 2:
            raise InputError(f"{name}[{index}] is not an equation. Pass a pair (left, right).")
        left, right = (as_expression(side, f"A side of {name}[{index}]") for side in sides)
        has_plain_zero = sympy.S.Zero in (left, right)  # That takes the shape of the other side.
        if not has_plain_zero and Term(left).shape != Term(right).shape:
            shapes = f"{term_shape_text(Term(left))} and {term_shape_text(Term(right))}"
            raise ShapeError(f"The sides of {name}[{index}] are {shapes}. Give both one shape.")
        equations.append((left, right))
    return equations


def _checked_letters(name: str, passed: object, example: str) -> list[SympyLetter]:
    """The letters that were passed under that name. ``example`` shows such a list in a refusal."""
    letters = [letter.expr if isinstance(letter, Term) else letter for letter in as_list(name, passed, example)]
    if not letters:
        raise InputError(f"{name} is empty. Name at least one letter, as in {name}={example}.")
    for index, letter in enumerate(letters):
        if not isinstance(letter, sympy.Symbol | sympy.MatrixSymbol):
            raise InputError(f"{name}[{index}] is {letter!r}, which is no letter. Pass a MatrixSymbol or a Symbol.")
    return letters


def stacked(expressions: Iterable[sympy.Expr]) -> Term:
    """One column with the vecs of the expressions above each other. A scalar becomes a 1×1 matrix."""
    columns = []
    for term in map(Term, expressions):
        matrix = term if term.is_Matrix else term * language.identity(1)
        columns.append(matrix if matrix.cols == 1 else language.vec(matrix))
    return columns[0] if len(columns) == 1 else language.vstack(*columns)


def _checked_output(passed: object) -> sympy.Expr:
    """The output. A list of several is stacked into one column."""
    if not isinstance(passed, list | tuple):
        return as_expression(passed, "output")
    if not passed:
        raise InputError("output is empty. Pass an unknown, an expression, or a list of those.")
    return stacked(as_expression(part, f"output[{index}]") for index, part in enumerate(passed)).expr


class System:
    """The checked arguments of `derive`, as sympy expressions and as the nodes of one statement.

    Attributes
    ----------
    equations, assuming, output
        As sympy expressions.
    graph, statement, symbols
        The graph of all those, its statement, and the sympy symbol behind each name.
    sides, residuals, facts, result
        Nodes: the two sides of each equation; left − right for each; the two sides of each assumption, those by
        declaration included; and the output.
    nodes
        The node of each letter, by its name.
    unknowns, data, constants, inputs
        Names of letters. The inputs are the data and the constants, which need values.
    size_names, counts
        The names of the sizes, and of those among them that also stand in an expression as numbers.
    definite, symmetric
        The names of the matrices that are declared positive definite, and of those that are assumed to be symmetric.
    weights
        The symbol of each datum's weight, by the datum's name. It is empty without weights.
    names
        All names that are in use.
    """

    def __init__(
        self, equations: object, unknowns: object, data: object, output: object, assuming: object, weights: object
    ) -> None:
        self.equations = _checked_equations("equations", equations)
        self.assuming = _checked_equations("assuming", assuming)
        self.output = _checked_output(output)
        unknown_letters = _checked_letters("unknowns", unknowns, "[x, r]")
        data_letters = _checked_letters("data", data, "[A, b]")
        self.unknowns = [str(letter.name) for letter in unknown_letters]
        self.data = [str(letter.name) for letter in data_letters]

        try:
            self.graph = Graph([*self.equations, (self.output, self.output), *self.assuming])
        except Unsupported as construct:
            raise InputError(f"The problem cannot be derived: {construct}. {_REMEDY}") from None
        statement = self.graph.statement
        self.statement = statement
        self.symbols = self.graph.symbols
        equation_count = len(self.equations)
        self.sides = statement.assumptions[:equation_count]
        self.result = self.graph[self.output]
        self.facts = statement.assumptions[equation_count + 1 :]
        self.residuals = [self.graph.difference(left, right) for left, right in self.sides]
        self.nodes = {statement.symbol_name(index): index for index in statement.having("symbol")}
        self._check_letters([*unknown_letters, *data_letters])

        self.size_names = statement.size_names
        self.counts = [name for name in self.size_names if name in self.nodes]
        self.constants = [name for name in self.nodes if name not in (*self.unknowns, *self.data, *self.counts)]
        self.inputs = self.data + self.constants
        positive_names = map(statement.symbol_name, statement.positive)
        self.definite = [name for name in positive_names if self.symbols[name].is_Matrix]
        self.symmetric = [name for name, node in self.nodes.items() if self._is_assumed_symmetric(node)]
        self.weights = self._checked_weights(weights)

        self._check_operations()
        self._check_shapes()
        self._check_sizes()
        self.names = {*self.symbols, *statement.names.values(), *(weight.name for weight in self.weights.values())}

    def shape(self, name: str) -> NodeShape:
        """The shape of a letter."""
        return self.statement.shapes[self.nodes[name]]

    @property
    def output_shape(self) -> NodeShape:
        """The shape of the output."""
        return self.statement.shapes[self.result]

    def is_linear_in(self, names: Iterable[str]) -> bool:
        """Whether the equations, as they are written, are linear in those letters together."""
        return self.graph.is_linear(self.residuals, names)

    def allows(self, name: str, entry: float) -> bool:
        """Whether a scalar has the sign that its symbol was declared with. sympy and the prover rely on that."""
        symbol = self.symbols[name]
        if symbol.is_Matrix:
            return True
        if entry > 0:
            return not symbol.is_nonpositive
        if entry < 0:
            return not symbol.is_nonnegative
        return not symbol.is_nonzero

    def _is_assumed_symmetric(self, node: int) -> bool:
        """Whether one of the assumptions says that this node equals its transpose."""
        others = [right if left == node else left for left, right in self.facts if node in (left, right)]
        return any(self.statement.nodes[other] == ("transpose", node) for other in others)

    def _check_letters(self, letters: Sequence[SympyLetter]) -> None:
        """Refuse namesakes, and an unknown or a datum that is listed twice, does not occur, or is a size."""
        for name, symbol in self.symbols.items():
            if name != str(symbol.name):  # The later of two namesakes has been given a prime.
                raise InputError(f"Two different symbols are called {symbol.name}. Give each a name of its own.")

        names = [*self.unknowns, *self.data]
        in_equations = self.graph.letters(*self.residuals)
        for name, letter in zip(names, letters, strict=True):
            occurring = in_equations if name in self.unknowns else in_equations | self.graph.letters(self.result)
            if names.count(name) > 1:
                raise InputError(f"{name} is listed twice among the unknowns and the data. List it once.")
            if name not in occurring or self.symbols[name] != letter:
                raise InputError(f"{name} appears in no equation. Leave it out, or pass the symbol that they hold.")
            if name in self.statement.size_names:
                raise InputError(f"{name} is a size, so it cannot be an unknown or a datum. Use another symbol.")

    def _checked_weights(self, passed: object) -> dict[str, sympy.Symbol]:
        """The weight of each datum, by the datum's name. Several data may share one."""
        if passed is None:
            return {}
        weights = _checked_letters("weights", passed, "[Phi, beta]")
        if len(weights) != len(self.data):
            raise InputError(f"weights has {len(weights)} symbols for {len(self.data)} data. Give one for each datum.")
        for weight in weights:
            has_namesake = any(other.name == weight.name and other != weight for other in weights)
            if weight.is_Matrix or weight.name in self.symbols or has_namesake or weight.is_positive is False:
                raise InputError(f"The weight {weight} is no positive scalar with a name of its own. Use a new Symbol.")
        return dict(zip(self.data, weights, strict=True))

    def _check_operations(self) -> None:
        """Refuse any operation but the `OPERATIONS`."""
        assumed_sides = [side for fact in self.facts for side in fact]
        for index in self.graph.below([*self.residuals, self.result, *assumed_sides]):
            if self.statement.operation(index) not in OPERATIONS:
                formula = Printer(self.statement).show(index)
                raise InputError(f"The problem cannot be derived: there is no recipe for {formula}. {_REMEDY}")

    def _check_shapes(self) -> None:
        """Refuse equations whose Jacobian is not square, or has a block row of zeros."""
        rows = size_sum(entry_count(self.statement.shapes[node]) for node in self.residuals)
        columns = size_sum(entry_count(self.shape(name)) for name in self.unknowns)
        if rows != columns:
            raise ShapeError(
                f"The equations have {size_text(rows)} rows in all, and the unknowns {size_text(columns)} entries. "
                "Give one row for each entry; for a minimum, add the conditions of stationarity. A letter that only "
                "shortens the result, such as a left eigenvector, is no unknown, and its equation belongs in assuming."
            )
        for index, node in enumerate(self.residuals):
            if self.graph.letters(node).isdisjoint(self.unknowns):
                raise ShapeError(
                    f"equations[{index}] holds no unknown, so the Jacobian is singular. Move it to assuming."
                )

    def _check_sizes(self) -> None:
        """Refuse a size that no value could tell, and a problem that is past a limit."""
        sizes_of_inputs = {size for name in self.inputs for size in self.shape(name)}
        for name in self.size_names:
            if named_size(name) not in sizes_of_inputs:
                raise ShapeError(
                    f"No datum or constant has {name} rows or columns, so values could not tell that size. "
                    "Give each size of the data a symbol of its own."
                )

        # A vec or a stack of letters may be longer than the limit.
        sizes_of_letters = [size for name in self.nodes for size in self.shape(name)]
        largest_number = max(abs(number) for size in sizes_of_letters for _, number in size or [((), 0)])
        if largest_number > LARGEST_FIXED_SIZE:
            raise LimitError(
                f"A size of {largest_number} is past the limit of {LARGEST_FIXED_SIZE} for fixed sizes. "
                "Use a Symbol: the formulas then hold for every size."
            )
        if max(len(self.equations), len(self.unknowns)) > MOST_EQUATIONS or len(self.size_names) > MOST_SIZE_SYMBOLS:
            raise LimitError(
                f"The limits are {MOST_EQUATIONS} equations or unknowns, and {MOST_SIZE_SYMBOLS} symbols for sizes. "
                "Join some of them into larger letters."
            )


def named_size(name: str) -> Size:
    """The size that is just this name."""
    return (((name,), 1),)
