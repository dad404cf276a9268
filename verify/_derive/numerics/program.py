"""All that is evaluated of one set of forms, as the nodes of one statement. It holds no numbers.

A *node* is one matrix, by its index. A size is *small* if it is that of a matrix which is inverted anyway. Any other
size may be huge, as the number of rows in least squares is, so no matrix is formed without need that has two of them.
"""

from ..._terms.printing import Printer
from ..._terms.statement import ONE, Equation, Size, operands
from ..forms import Forms
from ..graph import Graph
from ..proofs import conditions
from ..system import System


class Program:
    """The equations, the assumptions, Newton's step and the proved formulas of a system.

    Attributes
    ----------
    residuals, facts, output, gram
        Nodes: left − right of each equation; the two sides of each assumption; the output; and the Gram form.
    steps, piece_factors
        The nodes of Newton's formulas, and those of the W, U and V of all pieces.
    inverses, inverses_for_solving
        The nodes of all inverses, and of those that the solution and the output need.
    linear
        Whether the equations are linear in the unknowns.
    relies_on_facts
        Whether the assumptions may have simplified the forms.
    """

    def __init__(self, system: System, forms: Forms, relies_on_facts: bool) -> None:
        self.system = system
        self.forms = forms
        self.linear = system.is_linear_in(system.unknowns)
        self.relies_on_facts = relies_on_facts

        steps = [step.formula for step in forms.newton.formulas]
        piece_factors = [factor for pieces in forms.pieces.values() for piece in pieces for factor in piece]
        formulas = [system.output, forms.gram, *steps, *piece_factors]
        self.graph = Graph([*conditions(system, forms), *((formula, formula) for formula in formulas)], forms.names)
        self.statement = self.graph.statement

        equation_count = len(system.equations)
        self.residuals = [self.graph.difference(*sides) for sides in self.graph.pairs[:equation_count]]
        assumed = self.statement.assumptions[equation_count:]
        self.facts: list[Equation] = [(left, right) for left, right in assumed if left != right]
        self.output = self.graph[system.output]
        self.gram = self.graph[forms.gram]
        self.steps = [self.graph[formula] for formula in steps]
        self.piece_factors = [self.graph[factor] for factor in piece_factors]

        self.inverses = self.statement.having("inverse")
        solving = self.statement.below(*self.residuals, *self.steps, self.output)
        self.inverses_for_solving = [inverse for inverse in self.inverses if inverse in solving]
        self._small_sizes = self._sizes_of_inverted_matrices()
        self._holding_kronecker = set(self.statement.having("kron", "commutation"))
        for index, node in enumerate(self.statement.nodes):
            if not self._holding_kronecker.isdisjoint(operands(node)) and not self.statement.is_scalar(index):
                self._holding_kronecker.add(index)

    def _sizes_of_inverted_matrices(self) -> set[Size]:
        """The sizes of all that is inverted, and of its blocks."""
        inverted = [self.statement.operand(inverse) for inverse in self.inverses]
        for node in list(inverted):
            if self.statement.operation(node) == "block":
                inverted += operands(self.statement.nodes[node])
        return {size for node in inverted for size in self.statement.shapes[node]}

    def thinness(self, size: Size) -> int:
        """2 for the size 1, 1 for another small size, and 0 for one that may be huge."""
        if size == ONE:
            return 2
        return 1 if size in self._small_sizes else 0

    def holds_kronecker_product(self, node: int) -> bool:
        """Whether a matrix is built from a Kronecker product or a commutation matrix, which are cheap to apply."""
        return node in self._holding_kronecker

    def is_formed(self, node: int) -> bool:
        """Whether a node is computed as a matrix before it multiplies anything.

        That pays for a sum or an abbreviated product, if one of its sides is small.
        """
        operation = self.statement.operation(node)
        if self.statement.is_scalar(node) or operation in ("symbol", "vec"):
            return True
        if operation != "add" and not (operation in ("mul", "scale") and node in self.statement.names):
            return False
        shape = self.statement.shapes[node]
        return ONE in shape or (any(map(self.thinness, shape)) and not self.holds_kronecker_product(node))

    def is_opened(self, node: int, *operations: str) -> bool:
        """Whether a node has one of these operations and may be taken apart: it is no scalar, and has no name."""
        is_whole = node in self.statement.names or self.statement.is_scalar(node)
        return self.statement.operation(node) in operations and not is_whole

    def are_transposes(self, first: int, second: int) -> bool:
        """Whether one of two nodes is written as the transpose of the other."""
        nodes = self.statement.nodes
        return nodes[first] == ("transpose", second) or nodes[second] == ("transpose", first)

    def is_symmetry(self, fact: Equation) -> bool:
        """Whether an assumption says that a datum or a constant is symmetric."""
        letters = [self.statement.symbol_name(side) for side in fact if self.statement.operation(side) == "symbol"]
        return self.are_transposes(*fact) and any(letter in self.system.inputs for letter in letters)

    def text(self, node: int) -> str:
        """A node as it is printed."""
        return Printer(self.statement).show(node)
