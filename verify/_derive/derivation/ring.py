"""The polynomials of one derivation: the prover's algebra, with the letters that the derivation adds to it.

Those are symbols such as ΔA, the inverses of pivots, and *abbreviations*, which stand for a polynomial and are printed
by a name. Each letter has a sympy expression. A *fact* is a polynomial that is zero. The *weight* of a letter decides
which term of a fact the prover's rules replace: the one whose letters weigh most.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

import sympy

from eils._support.errors import InputError

from ..._prover.algebra import Algebra, Exhausted, Poly
from ..._prover.expansion import Expansion
from ..._terms.statement import ONE, Size, operands
from ..system import System
from .writing import Writer, words_of

_HEAVY = 16
"""The weight of a letter that is to be replaced by what it equals. It is above the degree of any usual term."""


class Role(Enum):
    """What an abbreviation stands for. The value has the letters that are tried as its name."""

    PIVOT = "MN"
    OPERATOR = "PT"  # A pivot that is a sum of Kronecker products.
    SUM = "PQRSFZ"
    COLUMN = "uvw"
    JACOBIAN = "𝒥"
    BLOCK_OF_INVERSE = "KHG"


class Definition(NamedTuple):
    """A letter that stands for the "inverse" or the "sqrt" of the argument, or for the "sum" that the argument is."""

    operation: str
    letter: Poly
    argument: Poly


class MeteredAlgebra(Algebra):
    """The prover's algebra with a bound on its steps in place of its time, so that no result depends on a clock."""

    def __init__(self) -> None:
        super().__init__(deadline=math.inf)
        self._steps_left = math.inf

    def check_time(self) -> None:
        """Count one step, and raise `Exhausted` if none is left."""
        self._steps_left -= 1
        if self._steps_left < 0:
            raise Exhausted("the steps ran out")

    @contextmanager
    def within(self, steps: int) -> Iterator[None]:
        """End the block early, and without an error, once it has taken so many steps."""
        self._steps_left = steps
        try:
            yield
        except Exhausted:
            pass
        finally:
            self._steps_left = math.inf


class Ring:
    """The polynomials in the letters of a system. ``ring[node]`` is that of a node of its statement.

    Attributes
    ----------
    definitions
        The inverses and roots that the system itself holds.
    roles
        The expressions that deserve a name, in the order in which they were made.
    taken_names
        The names that are in use.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.algebra = MeteredAlgebra()
        self.roles: dict[sympy.Expr, Role] = {}
        self.taken_names = set(system.names)

        # A letter that stands alone, as b does in r + Ax = b, is replaced first: the rest then tends to cancel.
        lone_nodes = {node for residual in system.residuals for node in self._summands(residual)}
        characters = {}
        for name, node in system.nodes.items():
            is_heavy = name in system.inputs and node in lone_nodes and not system.statement.is_scalar(node)
            characters[name] = self.algebra.alphabet.letter(node, *system.shape(name), _HEAVY if is_heavy else None)

        self._expansion = Expansion(system.statement, self.algebra)
        self.operators = self._expansion.operators
        self.parts = self._expansion.parts
        self.writer = Writer(self.algebra, self.operators, system.graph.size)
        self.writer.expressions |= {character: system.symbols[name] for name, character in characters.items()}

        self.definitions = [Definition(*defined[:3]) for defined in self._expansion.defined]
        for operation, letter, argument in self.definitions:
            if operation == "sqrt":
                expression = sympy.sqrt(self.writer.scalar(argument))
            else:
                expression = self._inverse_expression(argument)
            self.writer.expressions[character_of(letter)] = expression
        self._inverses = [definition for definition in self.definitions if definition.operation == "inverse"]

    def __getitem__(self, node: int) -> Poly:
        return self._expansion[node]

    def _summands(self, node: int) -> list[int]:
        """The terms of a sum, without their scalar factors."""
        statement = self.system.statement
        if statement.operation(node) == "add":
            return [summand for operand in operands(statement.nodes[node]) for summand in self._summands(operand)]
        if statement.operation(node) == "scale":
            _, matrix = operands(statement.nodes[node])
            return self._summands(matrix)
        return [node]

    def fresh_name(self, wanted: str) -> str:
        """The wanted name, with primes if it is in use. From now on it is."""
        while wanted in self.taken_names:
            wanted += "′"
        self.taken_names.add(wanted)
        return wanted

    def letter(self, expression: sympy.Expr, rows: Size, columns: Size, weight: int | None = None) -> Poly:
        """The letter that is written as this expression, and of which the algebra knows only the shape."""
        character = self.algebra.alphabet.letter(("letter", expression), rows, columns, weight)
        self.writer.expressions[character] = expression
        return self.algebra.single(character)

    def symbol(self, wanted_name: str, rows: Size, columns: Size) -> Poly:
        """A letter for a new symbol."""
        name = self.fresh_name(wanted_name)
        if rows == columns == ONE:
            return self.letter(sympy.Symbol(name), rows, columns)
        size = self.system.graph.size
        return self.letter(sympy.MatrixSymbol(name, size(rows), size(columns)), rows, columns)

    def expression_of(self, letter: Poly) -> sympy.Expr:
        """The expression of a polynomial that is one letter."""
        return self.writer.expressions[character_of(letter)]

    def abbreviation(self, poly: Poly, role: Role) -> Definition:
        """A letter that stands for the polynomial."""
        expression = self.writer.matrix(poly)
        self.roles.setdefault(expression, role)
        return Definition("sum", self.letter(expression, poly.rows, poly.columns, _HEAVY), poly)

    def inverse(self, poly: Poly) -> tuple[Poly, list[Definition]]:
        """The inverse of a square polynomial, and the definition of the letter that it holds, if it holds one.

        Polynomials share a letter if they differ only by a number or a transposition.
        """
        algebra = self.algebra
        if not poly.terms:
            raise singular_for_all_values()
        if poly.rows != ONE and words_of(poly) == [()]:  # It is a scalar times an identity.
            scalar, definitions = self.inverse(Poly(ONE, ONE, poly.terms))
            return Poly(poly.rows, poly.columns, scalar.terms), definitions

        number = poly.terms[max(poly.terms, key=lambda monomial: (monomial.length, len(monomial.atoms), monomial))]
        if any((coefficient / number).q != 1 for coefficient in poly.terms.values()):
            number = number / abs(number)  # Dividing by the number would bring fractions.
        inverse, definitions = self._inverse_of_normalized(algebra.scaled(1 / number, poly))
        return algebra.scaled(1 / number, inverse), definitions

    def _inverse_of_normalized(self, poly: Poly) -> tuple[Poly, list[Definition]]:
        """The result of `inverse` for a polynomial whose longest term has no number to take out."""
        algebra = self.algebra
        if poly == algebra.identity(poly.rows):
            return poly, []
        for definition in self._inverses:
            for known, inverse in ((definition.argument, definition.letter), (definition.letter, definition.argument)):
                if poly == known:
                    return inverse, [definition]
                if poly == algebra.transpose(known):
                    return algebra.transpose(inverse), [definition]

        # The inverse of Aᵀ is written as the transpose of A⁻¹.
        transpose = algebra.transpose(poly)
        if self._transpose_count(transpose) < self._transpose_count(poly):
            inverse, definitions = self._inverse_of_normalized(transpose)
            return algebra.transpose(inverse), definitions
        definition = Definition("inverse", self.letter(self._inverse_expression(poly), *poly.shape), poly)
        self._inverses.append(definition)
        return definition.letter, [definition]

    def _transpose_count(self, poly: Poly) -> int:
        """The number of transposed letters in the words of a polynomial."""
        letters = self.algebra.alphabet.letters
        characters = "".join(monomial.word for monomial in poly.terms)
        return sum(letters[character].transposed for character in characters if character in letters)

    def _inverse_expression(self, poly: Poly) -> sympy.Expr:
        """The expression for the inverse of a polynomial. A matrix that is more than one letter deserves a name."""
        if poly.rows == ONE:
            return sympy.Pow(self.writer.scalar(poly), -1)
        matrix = self.writer.matrix(poly)
        if len(poly.terms) > 1 or poly.lead.length > 1:
            self.roles.setdefault(matrix, Role.PIVOT)
        return sympy.Inverse(matrix)


def character_of(letter: Poly) -> str:
    """The character of a polynomial that is one letter. A scalar letter is held as an atom."""
    return letter.lead.word or letter.lead.atoms[0]


def singular_for_all_values() -> InputError:
    """The refusal of equations in which zero would have to be inverted."""
    return InputError("The Jacobian is singular, or an inverse cannot exist, for all values. Mend the equations.")
