"""From a sympy expression to a node of a statement, part for part. None of sympy's matrix rules is called.

A node is one matrix of a `Statement`, and is referred to by its index; a scalar becomes a 1×1 matrix. An expression
that the prover has no rules for becomes a node "other" if it can be evaluated, so that a false statement is still
refuted. Otherwise it is `Unsupported`. A *letter* is a named matrix or scalar.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from . import constructs
from .building import NoRules, StatementBuilder, Unsupported
from .constructs import SympyLetter
from .powers import Powers
from .statement import ONE
from .sums import as_products
from .term import Held
from .unruled import evaluator

_LARGEST_COEFFICIENT = 10**1000
"""Numbers are stored as text, and Python converts between the two only up to some thousands of digits."""


class ExpressionReader:
    """The translation of the expressions of one statement.

    ``inputs`` holds all those expressions, and ``positive`` those that are assumed to be positive. The translation of a
    power learns from them whether its exponent is a size, and whether its base can be 0.

    Attributes
    ----------
    nodes
        The node of each expression that has been translated, parts included.
    abbreviations
        The name by which a node is to be printed, where the expression gave one.
    changing_letters
        The letters that differentials change.
    obstacle
        Why the first expression without rules has none. It is empty if there is no such expression.
    """

    def __init__(self, builder: StatementBuilder, inputs: Sequence[sympy.Expr], positive: Sequence[sympy.Expr]) -> None:
        self.nodes: dict[sympy.Expr, int] = {}
        self.abbreviations: dict[int, str] = {}
        self.changing_letters: set[SympyLetter] = set()
        self.obstacle = ""
        self._builder = builder
        self._statement = builder.statement
        self._powers = Powers(builder, self.node, inputs, positive)

    def node(self, expr: sympy.Expr) -> int:
        """The index of the node for an expression. It is added to the statement, with its parts, if it is new."""
        if expr not in self.nodes:
            try:
                self.nodes[expr] = self._translated(expr)
            except NoRules as reason:
                self.nodes[expr] = self._without_rules(expr, str(reason))
        return self.nodes[expr]

    def _translated(self, expr: sympy.Expr) -> int:
        """The node for a new expression. Raises `NoRules` if the prover has none for its outermost operation."""
        match expr:
            case Held():  # A wrapper that only keeps sympy from simplifying what is inside.
                return self.node(expr.inner)
            case constructs.Named() | constructs.NamedScalar():  # An expression with an abbreviation.
                inner, name = expr.args
                node = self.node(inner)
                self.abbreviations.setdefault(node, str(name))
                return node
            case constructs.MatrixDifferential() | constructs.ScalarDifferential():
                return self._differential(expr.args[0], constructs.changes_in(expr))
        return self._matrix(expr) if expr.is_Matrix else self._scalar(expr)

    def _matrix(self, expr: sympy.Expr) -> int:
        """The node for a matrix expression."""
        builder = self._builder
        add = self._statement.add
        # sympy has identities, zeros and block matrices without any arguments. Those have no size, and no rules here.
        match expr:
            case sympy.MatrixSymbol():
                return add("symbol", builder.name(expr), builder.size(expr.rows), builder.size(expr.cols))
            case sympy.Identity() if expr.args:
                return add("identity", builder.size(expr.rows))
            case sympy.ZeroMatrix() if expr.args:
                return add("zero", builder.size(expr.rows), builder.size(expr.cols))
            case constructs.Commutation(args=(rows, columns)):
                return add("commutation", builder.size(rows), builder.size(columns))
            case sympy.Transpose(args=(matrix,)):
                return add("transpose", self.node(matrix))
            case constructs.Pseudoinverse(args=(matrix,)):
                return add("pinv", self.node(matrix))
            case constructs.Vec(args=(matrix,)):
                return add("vec", self.node(matrix))
            case sympy.MatPow() if expr.shape == (1, 1) and not expr.exp.is_number:  # Such as (xᵀy)ⁿ.
                return self._powers.with_size_as_exponent(expr.base, expr.exp)
            case sympy.MatPow():  # An Inverse is one too.
                return self._powers.of_node(self.node(expr.base), expr.exp)
            case sympy.MatAdd():
                return builder.sum(list(map(self.node, expr.args)))
            case sympy.KroneckerProduct():
                return builder.kron(list(map(self.node, expr.args)))
            case sympy.MatMul():
                return self._product(expr.args)
            case sympy.BlockDiagMatrix() if expr.args:
                return builder.block_diagonal(list(map(self.node, expr.args)))
            case sympy.BlockMatrix() | sympy.MatrixBase() if expr.args and 0 not in expr.shape:
                grid = expr if isinstance(expr, sympy.MatrixBase) else expr.blocks
                return builder.block([list(map(self.node, row)) for row in grid.tolist()])
        raise NoRules(f"there are no rules for {type(expr).__name__}")

    def _scalar(self, expr: sympy.Expr) -> int:
        """The node for a scalar expression."""
        builder = self._builder
        add = self._statement.add
        match expr:
            case sympy.Rational():
                if max(abs(expr.numerator), expr.denominator) > _LARGEST_COEFFICIENT:
                    raise Unsupported("a coefficient has more than 1,000 digits")
                return add("number", str(expr.numerator), str(expr.denominator))
            case sympy.Float():  # Only one that is not rounded, such as 0.5, is accepted.
                return self.node(_exact_value(expr))
            case sympy.Symbol() if expr.is_commutative:
                return add("symbol", builder.name(expr), ONE, ONE)
            case sympy.Add():
                return builder.sum(list(map(self.node, expr.args)))
            case sympy.Mul():
                return self._product(expr.args)
            case sympy.Pow():
                return self._powers.of_scalar(expr.base, expr.exp)
            case sympy.Abs(args=(scalar,)) if scalar.is_real:  # |a| = √(a²)
                return add("sqrt", self._powers.of_node(self.node(scalar), sympy.Integer(2)))
            case constructs.Norm(args=(matrix,)):
                return add("sqrt", builder.squared_norm(self.node(matrix)))
            case sympy.Trace(args=(matrix,)):
                return builder.trace(self.node(matrix))
            case sympy.Determinant(args=(matrix,)):
                return builder.det(self.node(matrix))
            case MatrixElement(args=(matrix, 0, 0)) if matrix.shape == (1, 1):
                return self.node(matrix)
            case sympy.Sum():  # sympy writes an entry of a product as a sum over indices. It becomes a product again.
                return builder.sum([builder.product(list(map(self.node, factors))) for factors in as_products(expr)])
            case sympy.Derivative():
                differential = constructs.without_derivative(expr)
                if differential is expr:  # It could not be rewritten as a differential.
                    raise Unsupported("a Derivative has rules only by scalars; use verify.language.differential")
                return self.node(differential)
        raise NoRules(f"there are no rules for the scalar {expr}")

    def _product(self, factors: Iterable[sympy.Expr]) -> int:
        """The node for a product: that of its scalars, times that of its matrices."""
        scalars = []
        matrices = []
        for factor in factors:
            # A Derivative of a matrix does not call itself a matrix, but it does not commute.
            if factor.is_commutative and not factor.is_Matrix:
                scalars.append(factor)
            else:
                matrices.append(factor)
        scalar_nodes = list(map(self.node, scalars))
        if not all(map(self._statement.is_scalar, scalar_nodes)):
            raise Unsupported("sympy takes a matrix for a scalar here; wrap each Derivative in verify.Term")
        if not matrices:
            return self._builder.product(scalar_nodes)
        matrix = self._builder.product(list(map(self.node, matrices)))
        if not scalars:
            return matrix
        return self._statement.add("scale", self._builder.product(scalar_nodes), matrix)

    def _differential(self, function: sympy.Expr, changes: Sequence[constructs.LetterChange]) -> int:
        """The node for a differential. It leaves out the changes of letters that the function does not hold.

        ``changes`` pairs letters with their changes. Each letter joins ``changing_letters``, even if it is left out.
        """
        function_node = self.node(function)
        inside = self._statement.below(function_node)  # That node, and all that it is built from.
        node_changes = []
        for letter, change in changes:
            self.changing_letters.add(letter)
            if self.nodes.get(letter) in inside:
                node_changes.append((self.nodes[letter], self.node(change)))
        return self._statement.add("differential", function_node, tuple(node_changes))

    def _without_rules(self, expr: sympy.Expr, reason: str) -> int:
        """A node "other" for an expression that the prover has no rules for. ``reason`` says why it has none.

        The statement gets the function that evaluates the node, and the first such reason becomes the ``obstacle``.
        Raises `Unsupported` with that reason if the expression cannot be evaluated either.
        """
        evaluation = evaluator(expr)
        if evaluation is None:
            raise Unsupported(reason)
        rows, columns = map(self._builder.size, expr.shape) if expr.is_Matrix else (ONE, ONE)
        node = self._statement.add("other", str(expr), rows, columns, *map(self.node, evaluation.operands))
        self._statement.functions[node] = evaluation.function
        if not self.obstacle:
            self.obstacle = reason
        return node


def _exact_value(number: sympy.Float) -> sympy.Rational:
    """The float as a fraction, if it is exactly what its decimal digits say, as 0.5 is. 0.1 raises `Unsupported`."""
    exact = sympy.Rational(number)
    if Fraction(exact.numerator, exact.denominator) != Fraction(str(number)):
        raise Unsupported(f"the float {number} is rounded; use sympy.Rational")
    return exact
