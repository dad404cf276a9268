"""A problem as it was stated: its equations, and the part that each letter plays."""

from collections.abc import Iterable
from typing import Any

import sympy

from eils._support.errors import InputError, LimitError, ShapeError
from eils._support.inputs import as_list

from .._terms.building import Unsupported
from .._terms.printing import Printer
from .._terms.statement import ONE, Size, size_sum
from .._terms.term import Term, as_expression, term_shape_text
from .._terms.text import shape_text, size_text
from .graph import Graph

_OPERATIONS = {"symbol", "number", "identity", "zero", "add", "mul", "scale", "transpose", "inverse", "sqrt"}
_REMEDY = (
    "Use sums, products, transposes, inverses and square roots of scalars, and write an equation for each block row."
)
MOST_EQUATIONS = 8  # Formulas grow exponentially with the number of pivots.
MOST_SIZE_SYMBOLS = 5  # With more, few of their orders could be tried on an instance.
LARGEST_FIXED_SIZE = 12  # Exact instances have to be made at that size.


def _pairs(name: str, given: Any) -> list[tuple[Any, Any]]:
    pairs = []
    for index, pair in enumerate(as_list(name, given, "[(left, right), ...]")):
        sides = pair.args if isinstance(pair, sympy.Equality) else pair
        if not isinstance(sides, tuple | list) or len(sides) != 2:
            raise InputError(f"{name}[{index}] is not an equation. Pass a pair (left, right).")
        left, right = (as_expression(side, f"A side of {name}[{index}]") for side in sides)
        if sympy.S.Zero not in (left, right) and Term(left).shape != Term(right).shape:
            shapes = " and ".join(term_shape_text(Term(side)) for side in (left, right))
            raise ShapeError(f"The sides of {name}[{index}] are {shapes}. Give both one shape.")
        pairs.append((left, right))
    return pairs


def _letters(name: str, given: Any, example: str) -> list[Any]:
    letters = [letter.expr if isinstance(letter, Term) else letter for letter in as_list(name, given, example)]
    if not letters:
        raise InputError(f"{name} is empty. Name at least one letter, as in {name}={example}.")
    for index, letter in enumerate(letters):
        if not isinstance(letter, sympy.Symbol | sympy.MatrixSymbol):
            raise InputError(f"{name}[{index}] is {letter!r}, which is no letter. Pass a MatrixSymbol or a Symbol.")
    return letters


class System:
    """``unknowns``, ``data`` and ``constants`` are names, and ``inputs`` those that need a value.

    ``residuals`` holds the node of left − right for each equation, and ``facts`` the nodes of each assumption.
    ``counts`` are the sizes that also stand in an equation as numbers, and ``definite`` the matrices that are
    declared positive definite.
    """

    def __init__(self, equations: Any, unknowns: Any, data: Any, output: Any, assuming: Any, weights: Any) -> None:
        self.equations, self.assuming = _pairs("equations", equations), _pairs("assuming", assuming)
        self.output = as_expression(output, "output")
        roles = _letters("unknowns", unknowns, "[x, r]"), _letters("data", data, "[A, b]")
        self.unknowns, self.data = ([str(letter.name) for letter in letters] for letters in roles)
        try:
            self.graph = Graph([*self.equations, (self.output, self.output), *self.assuming])
        except Unsupported as construct:
            raise InputError(f"The problem cannot be derived: {construct}. {_REMEDY}") from None
        self.statement, self.symbols = self.graph.statement, self.graph.symbols
        count = len(self.equations)
        self.sides, self.result = self.statement.assumptions[:count], self.statement.assumptions[count][0]
        self.facts = self.statement.assumptions[count + 1 :]
        self.residuals = [self.graph.difference(*pair) for pair in self.sides]
        self.nodes = {self.statement.nodes[index][1]: index for index in self.statement.having("symbol")}
        self._check_letters([*roles[0], *roles[1]])
        self.size_names = self.statement.size_names
        self.counts = [name for name in self.size_names if name in self.nodes]
        self.constants = [name for name in self.nodes if name not in (*self.unknowns, *self.data, *self.counts)]
        self.inputs = self.data + self.constants
        positive = [self.statement.nodes[index][1] for index in self.statement.positive]
        self.definite = [name for name in positive if self.symbols[name].is_Matrix]
        self.weights = self._weights(weights)
        self._check_operations()
        self._check_shapes()
        self._check_sizes()
        self.names = {*self.symbols, *self.statement.names.values(), *(one.name for one in self.weights.values())}

    def shape(self, name: str) -> tuple[Size, Size]:
        return self.statement.shapes[self.nodes[name]]

    def linear_in(self, names: Iterable[str]) -> bool:
        return self.graph.linear(self.residuals, names)

    def allows(self, name: str, entry: Any) -> bool:
        """Whether a scalar has the sign that its symbol was declared with. sympy and the prover rely on that."""
        symbol = self.symbols[name]
        excluded = ("nonpositive", "nonnegative", "nonzero")[0 if entry > 0 else 1 if entry < 0 else 2]
        return bool(symbol.is_Matrix or not getattr(symbol, f"is_{excluded}"))

    def _check_letters(self, letters: list[Any]) -> None:
        for name, symbol in self.symbols.items():
            if name != str(symbol.name):
                raise InputError(f"Two different symbols are called {symbol.name}. Give each a name of its own.")
        names = [*self.unknowns, *self.data]
        in_equations = frozenset().union(*map(self.graph.letters, self.residuals))
        for name, letter in zip(names, letters, strict=True):
            used = in_equations if name in self.unknowns else in_equations | self.graph.letters(self.result)
            if names.count(name) > 1:
                raise InputError(f"{name} is listed twice among the unknowns and the data. List it once.")
            if name not in used or self.symbols[name] != letter:
                raise InputError(f"{name} appears in no equation. Leave it out, or pass the symbol that they hold.")
            if name in self.statement.size_names:
                raise InputError(f"{name} is a size, so it cannot be an unknown or a datum. Use another symbol.")

    def _weights(self, given: Any) -> dict[str, Any]:
        if given is None:
            return {}
        weights = _letters("weights", given, "[Phi, beta]")
        if len(weights) != len(self.data):
            raise InputError(f"weights has {len(weights)} symbols for {len(self.data)} data. Give one for each datum.")
        for weight in weights:
            twins = {other for other in weights if other.name == weight.name}
            if weight.is_Matrix or weight.name in self.symbols or len(twins) > 1 or weight.is_positive is False:
                raise InputError(f"The weight {weight} is no positive scalar with a name of its own. Use a new Symbol.")
        return dict(zip(self.data, weights, strict=True))

    def _check_operations(self) -> None:
        for index in self.graph.below([*self.residuals, self.result, *(side for fact in self.facts for side in fact)]):
            if self.statement.nodes[index][0] not in _OPERATIONS:
                shown = Printer(self.statement).show(index)
                raise InputError(f"The problem cannot be derived: there is no recipe for {shown}. {_REMEDY}")

    def _check_shapes(self) -> None:
        shapes = self.statement.shapes
        for name in self.unknowns:
            if self.shape(name)[1] != ONE:
                raise ShapeError(
                    f"The unknown {name} is a {shape_text(self.shape(name))} matrix, but unknowns are columns or "
                    "scalars. Make each of its columns an unknown."
                )
        roles = [f"equations[{index}]" for index in range(len(self.residuals))]
        for role, node in zip([*roles, "output"], [*self.residuals, self.result], strict=True):
            if shapes[node][1] != ONE:
                raise ShapeError(
                    f"{role} is {shape_text(shapes[node])}, but must be a column or a scalar. "
                    "Transpose a row, and take a matrix column by column."
                )
        rows = size_sum(shapes[node][0] for node in self.residuals)
        columns = size_sum(self.shape(name)[0] for name in self.unknowns)
        if rows != columns:
            raise ShapeError(
                f"The equations have {size_text(rows)} rows in all, and the unknowns {size_text(columns)} entries. "
                "Give one row for each entry; for a minimum, add the conditions of stationarity."
            )
        for role, node in zip(roles, self.residuals, strict=True):
            if self.graph.letters(node).isdisjoint(self.unknowns):
                raise ShapeError(f"{role} holds no unknown, so the Jacobian is singular. Move it to assuming.")

    def _check_sizes(self) -> None:
        given = {size for name in self.inputs for size in self.shape(name)}
        for name in self.size_names:
            if (((name,), 1),) not in given:
                raise ShapeError(
                    f"No datum or constant has {name} rows or columns, so values could not tell that size. "
                    "Give each size of the data a symbol of its own."
                )
        fixed = max(abs(count) for shape in self.statement.shapes for size in shape for _, count in size or [((), 0)])
        if fixed > LARGEST_FIXED_SIZE:
            raise LimitError(
                f"A size of {fixed} is past the limit of {LARGEST_FIXED_SIZE} for fixed sizes. "
                "Use a Symbol: the formulas then hold for every size."
            )
        if max(len(self.equations), len(self.unknowns)) > MOST_EQUATIONS or len(self.size_names) > MOST_SIZE_SYMBOLS:
            raise LimitError(
                f"The limits are {MOST_EQUATIONS} equations or unknowns, and {MOST_SIZE_SYMBOLS} symbols for sizes. "
                "Join some of them into larger letters."
            )
