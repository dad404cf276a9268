"""A statement as polynomials: the goal, and the facts that a proof may cite.

Each *node* of the statement is multiplied out into a polynomial in non-commuting *letters*. A symbol is a letter, and
so is whatever cannot be multiplied out, such as an inverse. A block matrix is Σ Eᵢ Xᵢⱼ Fⱼᵀ, where the *parts* Eᵢ and Fⱼ
are the column blocks of identities, and letters too.

The *goal* is lhs − rhs. The *facts* generate the ideal in which the goal has to lie. They are the assumptions, and the
equations that define the new letters. Each is held as a *derivation*: a polynomial with the reason why it is zero.

The search turns each fact into a *rule*, which replaces its largest monomial by the others. Monomials are compared
first by their *degree*, the sum of the *weights* of their letters. A *root* is the square root of a scalar.
"""

from collections.abc import Hashable
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from .._terms.statement import ONE, Size, Statement, operands
from .algebra import Algebra, Derivation, Poly
from .calculus import Calculus
from .operators import Operators
from .words import Expression


class Obstacle(Exception):
    """The statement cannot be expanded."""


class DefinedLetter(NamedTuple):
    """The letter t for the "inverse" or the "sqrt" of the argument p.

    Its facts have the checker's names: "left_inverse" is tp − I, "right_inverse" is pt − I, and "square" is t² − p.
    """

    op: str
    letter: Poly
    argument: Poly
    facts: dict[str, Derivation]

    @property
    def is_scalar(self) -> bool:
        """Whether the letter is 1×1, as every root is."""
        return self.letter.rows == ONE

    @property
    def scalar_fact(self) -> Derivation:
        """The one fact that says all about a scalar letter: tp − 1 or t² − p."""
        return self.facts["left_inverse" if self.op == "inverse" else "square"]


class Expansion:
    """The polynomials of a statement. ``expansion[index]`` is that of a node.

    Attributes
    ----------
    goal
        lhs − rhs.
    facts
        All facts but those of scalar inverses and roots, which the search treats apart.
    defined
        The inverses and roots. Each comes after those that its argument holds.
    partitions
        For the column counts of each identity that has been cut into parts, the fact ΣEᵢEᵢᵀ − I.
    """

    def __init__(self, statement: Statement, algebra: Algebra) -> None:
        self.statement = statement
        self.operators = Operators(algebra, statement)
        self.partitions: dict[tuple[Size, ...], Derivation] = {}
        self._algebra = algebra
        self._calculus = Calculus(statement, self._inverse_of)
        self._defined_letters: dict[Hashable, DefinedLetter] = {}
        self._polys: dict[int, Poly] = {}
        self._symbol_replacements = self._symbols_to_replace()

        # Expanding the nodes also notes each inverse and root among the defined letters.
        polys = [self[index] for index in range(len(statement.nodes))]
        self.goal = algebra.minus(polys[statement.lhs], polys[statement.rhs])
        self.defined = list(self._defined_letters.values())
        self.facts = self._facts()

    def __getitem__(self, index: int) -> Poly:
        if index not in self._polys:
            self._polys[index] = self._expanded(index)
        return self._polys[index]

    def _expanded(self, index: int) -> Poly:
        """The polynomial of a node, from those of its operands."""
        algebra = self._algebra
        statement = self._calculus.statement  # It also has the nodes of differentials that were written out.
        node = statement.nodes[index]
        op, *args = node
        rows, columns = statement.shapes[index]
        polys = [self[operand] for operand in operands(node)]
        match op:
            case "symbol":
                # `single` is the polynomial of one word. A symbol that a rule is to replace gets a higher weight.
                return algebra.single(algebra.alphabet.letter(index, rows, columns, self._weight(index)))
            case "number":
                numerator, denominator = args
                return algebra.scalar(fmpq(int(numerator), int(denominator)))
            case "identity":
                return algebra.identity(rows)
            case "zero":
                return Poly(rows, columns, {})
            case "add":
                return algebra.plus(*polys)
            case "mul":
                return reduce(algebra.mul, polys)
            case "transpose":
                return algebra.transpose(*polys)
            case "block":
                return self._block_matrix(polys, width=len(args[0]))  # The arguments are the rows of blocks.
            case "inverse" | "sqrt":
                return self._defined_letter(op, index, polys[0]).letter
            case "trace" | "det" | "vec" | "pinv":
                return getattr(self.operators, op)(*polys)
            case "commutation":
                return self.operators.commutation(*args)
            case "differential":
                return self[self._calculus.written_out(index)]  # The chain rule gives an ordinary node for it.
            case _:  # "kron" and "scale": a scalar times a matrix is their Kronecker product too.
                return reduce(algebra.kron, polys)

    # Symbols

    def _symbols_to_replace(self) -> dict[int, int]:
        """The symbols that are assumed to equal an expression, each with the node of that expression.

        Such a symbol gets a weight above the degree of its expression, so that the assumption S = AB becomes the rule
        S → AB and not AB → S. That is done only if the statement has a trace or a determinant, since the search
        cannot combine rules inside of those. Otherwise the result is empty.
        """
        if not self.statement.having("trace", "det"):
            return {}
        symbols = self.statement.having("symbol")
        definitions = {}
        for left, right in self.statement.assumptions:
            if left in symbols and right not in symbols:
                definitions[left] = right
            elif right in symbols and left not in symbols:
                definitions[right] = left
        return definitions

    def _weight(self, symbol: int) -> int | None:
        """The weight of a symbol that has to outweigh its expression, or None for the usual weight."""
        # The entry is removed, since the expression may hold the symbol itself and so lead back here.
        definition = self._symbol_replacements.pop(symbol, None)
        if definition is None:
            return None
        return max((monomial.degree for monomial in self[definition].terms), default=0) + 1

    # Blocks

    def _block_matrix(self, blocks: list[Poly], width: int) -> Poly:
        """The sum Σ Eᵢ Xᵢⱼ Fⱼᵀ for the blocks Xᵢⱼ, which come row by row with ``width`` in each."""
        algebra = self._algebra
        first_column = blocks[::width]
        first_row = blocks[:width]
        E = self.parts(tuple(block.rows for block in first_column))
        F = self.parts(tuple(block.columns for block in first_row))
        placed_blocks = []
        for position, block in enumerate(blocks):
            i, j = divmod(position, width)
            placed_blocks.append(algebra.mul(algebra.mul(E[i], block), algebra.transpose(F[j])))
        return algebra.plus(*placed_blocks)

    def parts(self, sizes: tuple[Size, ...]) -> list[Poly]:
        """The parts of an identity, with these column counts. ``partitions`` gets their fact ΣEᵢEᵢᵀ − I."""
        algebra = self._algebra
        if len(sizes) == 1:
            return [algebra.identity(sizes[0])]
        parts = [algebra.single(letter) for letter in algebra.alphabet.parts(sizes)]
        whole = algebra.plus(*(algebra.mul(part, algebra.transpose(part)) for part in parts))
        self.partitions[sizes] = algebra.equation(whole, algebra.identity(whole.rows), ("fact", "parts", sizes))
        return parts

    # Inverses and roots

    def _defined_letter(self, op: str, index: int, argument: Poly) -> DefinedLetter:
        """The letter of the inverse or the root at this node. Nodes whose arguments expand alike share one."""
        key = (op, argument.key)
        if key in self._defined_letters:
            return self._defined_letters[key]

        algebra = self._algebra
        size = argument.rows
        letter = algebra.single(algebra.alphabet.letter(index, size, size))
        if op == "sqrt":
            # `equation` derives the difference of two sides. Its last argument is the step by which a proof cites that.
            facts = {"square": algebra.equation(algebra.mul(letter, letter), argument, ("fact", "square", index))}
        else:
            facts = inverse_facts(algebra, letter, argument, index)
        self._defined_letters[key] = DefinedLetter(op, letter, argument, facts)
        return self._defined_letters[key]

    def _inverse_of(self, index: int) -> int:
        """The node of the statement that is the inverse of the node at this index, as differentials need it.

        Raises `Obstacle` if there is none.
        """
        statement = self.statement
        for inverse in statement.having("inverse"):
            argument = statement.operand(inverse)
            if argument == index:
                return inverse
            # Expanding an argument that holds a differential could lead back here.
            # `below` gives a node and all that it is built from.
            can_be_expanded = statement.below(argument).isdisjoint(statement.having("differential"))
            if can_be_expanded and self[argument] == self[index]:  # Two nodes can be one matrix, written differently.
                return inverse
        raise Obstacle(
            "the differential of det(X), or of a symbolic power, has a rule only where X itself is known to be "
            "invertible; assume (X.I, X.I) for exactly the X under det"
        )

    # Facts

    def _facts(self) -> list[Derivation]:
        """The assumptions, and the equations of parts, of inverses that are not scalars, and of pseudoinverses."""
        # The last argument of `equation` is the step by which a proof cites the fact.
        facts = [
            self._algebra.equation(self[left], self[right], ("fact", "assumption", position))
            for position, (left, right) in enumerate(self.statement.assumptions)
        ]
        facts += self.partitions.values()
        for defined in self.defined:
            if not defined.is_scalar:
                facts += defined.facts.values()
        for index in self.statement.having("pinv"):
            facts += self._penrose_equations(index)
        return facts

    def _penrose_equations(self, index: int) -> list[Derivation]:
        """The four equations that define the pseudoinverse X = A⁺ at this node."""
        algebra = self._algebra
        A = self[self.statement.operand(index)]
        X = self[index]
        AX = algebra.mul(A, X)
        XA = algebra.mul(X, A)
        return [
            algebra.equation(algebra.mul(AX, A), A, ("axiom", "penrose_1", A)),
            algebra.equation(algebra.mul(XA, X), X, ("axiom", "penrose_2", A)),
            algebra.equation(algebra.transpose(AX), AX, ("axiom", "penrose_3", A)),
            algebra.equation(algebra.transpose(XA), XA, ("axiom", "penrose_4", A)),
        ]


def inverse_facts(algebra: Algebra, Y: Poly, X: Poly, origin: Expression) -> dict[str, Derivation]:
    """The facts YX − I and XY − I by their names, for the letter Y = X⁻¹. ``origin`` is the node or step that is Y."""
    identity = algebra.identity(X.rows)
    return {
        "left_inverse": algebra.equation(algebra.mul(Y, X), identity, ("fact", "left_inverse", origin)),
        "right_inverse": algebra.equation(algebra.mul(X, Y), identity, ("fact", "right_inverse", origin)),
    }
